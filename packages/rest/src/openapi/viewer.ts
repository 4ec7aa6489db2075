import { createHash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { type HttpRequest, type Reply, html, reply } from '@quayside/http-core';

// The browser itself holds the page to this origin, whatever the viewer or a description may ask for.
const POLICY =
  "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; base-uri 'none'";

// Found at once, since Node remembers a look-up that failed for want of descriptors. Where the file is
// missing, as in a bundle, only the page fails.
const located = new Promise<string>((resolve) => resolve(createRequire(import.meta.url).resolve('rapidoc')));
located.catch(() => {});

let script: { readonly digest: string; readonly reply: Reply } | undefined;

/** The RapiDoc page. Its one script is served from the same path, so the tree gives up only one name. */
export async function viewer(request: HttpRequest, title = 'API'): Promise<Reply> {
  script ??= await loadScript();
  if (request.query.get('script') === script.digest) return script.reply;
  // Relative addresses still hold behind a proxy that changes the prefix.
  const document = request.originalPath.endsWith('/') ? '../openapi.json' : 'openapi.json';
  const page = `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${title.replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`)}</title>
<link rel="icon" href="data:,">
<script type="module" src="?script=${script.digest}"></script>
<body style="margin: 0; height: 100vh">
<rapi-doc spec-url="${document}" render-style="read" show-header="false" show-method-in-nav-bar="as-colored-text"
  use-path-in-nav-bar="true" allow-spec-url-load="false" allow-spec-file-load="false"></rapi-doc>
</body>
</html>
`;
  return html(page, { headers: { 'Content-Security-Policy': POLICY } });
}

async function loadScript(): Promise<NonNullable<typeof script>> {
  const source = await readFile(await located);
  const headers = {
    'Content-Type': 'text/javascript; charset=utf-8',
    'Cache-Control': 'max-age=31536000, immutable',
  };
  return {
    digest: createHash('sha256').update(source).digest('hex').slice(0, 16),
    reply: reply(source, { headers }),
  };
}
