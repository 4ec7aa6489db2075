import { type HttpRequest, type Reply, redirect } from '@quayside/http-core';
import { negotiateType } from '@quayside/http-core/fields';

/** Whether a person is going to a page. Browsers name HTML then, and never for a script, an image or a fetch. */
export function isNavigation({ headers }: HttpRequest): boolean {
  const accept = headers.get('accept') ?? '';
  return /text\/html/i.test(accept) && negotiateType(accept, ['text/html']) !== undefined;
}

/** Whether the client's URL for a folder has no final slash, without which relative links go astray. */
export function lacksSlash({ path, base, originalPath }: HttpRequest): boolean {
  if (originalPath.endsWith('/')) return false;
  // A mount shows both `/static` and `/static/` as `/`. Any other slash was put there by a rewrite.
  return path === '/' ? originalPath === base : !path.endsWith('/');
}

export function addSlash({ originalPath, search }: HttpRequest): Reply {
  // Two slashes at the start would name another host.
  return redirect(`${originalPath.replace(/^\/+/, '/')}/${search}`, 301);
}
