import { unescape } from 'node:querystring';
import { type HttpRequest, type Reply, reply } from '@quayside/http-core';
import { parseMediaType } from '@quayside/http-core/fields';
import type { Format } from './format.ts';

/** Reads a body of any type as one `File`, for an operation whose schema wants just that. */
export const wholeFile: Format = {
  type: '*/*',
  async parse(request) {
    const type = parseMediaType(request.headers.get('content-type'))?.essence ?? '';
    if (type === 'multipart/form-data') return soleFile(request);
    const content = await request.bytes();
    return content.length === 0 ? undefined : new File([content], fileName(request) ?? 'blob', { type });
  },
};

/** A form is taken for the file in it only if it holds nothing else. Otherwise the schema gets a list to reject. */
async function soleFile(request: HttpRequest): Promise<unknown> {
  const values = Array.from(await request.form(), ([, value]) => value);
  return values.length === 1 ? values[0] : values;
}

// RFC 6266 §4.3. The parameters of Content-Disposition have the grammar of those of a media type.
function fileName({ headers }: HttpRequest): string | undefined {
  const parameters = parseMediaType(`x/${headers.get('content-disposition')}`)?.parameters;
  const encoded = /^utf-8'[^']*'(.*)$/i.exec(parameters?.get('filename*') ?? '')?.[1];
  const name = encoded === undefined ? parameters?.get('filename') : unescape(encoded);
  return name?.split(/[/\\]/).at(-1);
}

/** The reply for a handler's `File` or `Blob`. `fallbackType` is for one that has no type of its own. */
export function fileReply(file: Blob, fallbackType: string, status: number | undefined): Reply {
  return reply(file.stream(), {
    status: status ?? 200,
    headers: {
      'Content-Type': file.type || fallbackType,
      'Content-Length': String(file.size),
      // A file may be one that a user uploaded, which a browser must not run as a page of this origin.
      'Content-Disposition': file instanceof File ? attachment(file.name) : undefined,
      'X-Content-Type-Options': 'nosniff',
    },
  });
}

function attachment(name: string): string {
  const plain = name.replace(/[^\x20-\x7e]|["\\%]/gu, '_');
  if (plain === name) return `attachment; filename="${plain}"`;
  const encoded = Buffer.from(name).toString('hex').toUpperCase().replace(/../g, '%$&');
  return `attachment; filename="${plain}"; filename*=UTF-8''${encoded}`;
}
