import { readRows } from './rows.ts';

/** The value of a reply: JSON, the rows of a stream, text, a `Blob` for bytes, or `undefined` for no content. */
export async function readResponse(response: Response, signal: AbortSignal | undefined): Promise<unknown> {
  const { headers, body } = response;
  const type = headers.get('content-type')?.toLowerCase();
  if (!body || !type) return response.blob().then((blob) => (blob.size > 0 ? blob : undefined));
  // A file is sent as it is, whatever its type. A value is sent in a type that was negotiated.
  const isFile = headers.has('content-disposition') && !/\baccept(?!-)/i.test(headers.get('vary') ?? '');
  if (isFile) return response.blob();
  const isEvents = type.startsWith('text/event-stream');
  if (isEvents || type.startsWith('application/x-ndjson')) return readRows(body, isEvents, headers, signal);
  if (/^[^;]*[/+]json *(?:;|$)/.test(type)) return response.json();
  return type.includes('charset=utf-8') ? response.text() : response.blob();
}
