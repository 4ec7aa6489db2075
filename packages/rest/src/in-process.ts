import { type Handler, HttpError, type User, isStreamBody } from '@quayside/http-core';
import { parseMediaType } from '@quayside/http-core/fields';
import { checkOptions, is } from '@quayside/http-core/options';
import { misuse } from './codes.ts';
import { bytes, json, ndjson } from './formats/built-in.ts';
import { type Members, isMembers } from './members.ts';
import { writeJson } from './formats/json-writer.ts';
import { LineSplitter } from './formats/line-splitter.ts';

export interface ApiCallOptions {
  /** A value, bytes, a `File`, or an async iterable of values. */
  readonly body?: unknown;
  readonly headers?: Readonly<Record<string, string>> | undefined;
  /** What guards and handlers see as `request.user`. */
  readonly user?: User | undefined;
}

/** Calls the handler as a request from outside would, so guards and schemas apply here too. */
export async function callInProcess(
  handler: Handler,
  method: string,
  target: string,
  options: ApiCallOptions = {},
): Promise<unknown> {
  const anything = is.rule('any value', () => true);
  checkOptions('call()', options, { body: anything, headers: is.object, user: anything });
  if (!target.startsWith('/')) throw misuse('INVALID_CALL', 'call(): the target must begin with "/"');
  const { toFetch } = await import('@quayside/http-core/fetch');
  const [type, body] = encode(options.body);
  const headers = new Headers(options.headers);
  if (type !== undefined && !headers.has('content-type')) headers.set('content-type', type);

  const app = toFetch((request) => {
    request.user = options.user;
    return handler(request);
  });
  const init = { method: method.toUpperCase(), headers, body, duplex: 'half' } as const;
  const response = await app(new Request(`http://localhost${target}`, init));
  const value = await decode(response);
  if (response.status < 400) return value;
  throw toError(response, isMembers(value) ? value : {});
}

function encode(
  value: unknown,
): [type?: string, body?: string | Uint8Array | Blob | AsyncIterable<Uint8Array>] {
  if (value === undefined) return [];
  if (value instanceof Uint8Array) return [bytes.type, value];
  if (value instanceof Blob) return [value.type || bytes.type, value];
  return isStreamBody(value) ? [ndjson.type, toLines(value)] : [json.type, writeJson(value)];
}

async function* toLines(values: AsyncIterable<unknown>): AsyncGenerator<Uint8Array> {
  for await (const value of values) yield Buffer.from(`${writeJson(value)}\n`);
}

async function decode(response: Response): Promise<unknown> {
  const type = parseMediaType(response.headers.get('content-type'));
  if (response.body === null) return undefined;
  if (type?.essence === ndjson.type) return fromLines(response.body);
  if (type?.essence === json.type || type?.suffix === 'json') return response.json();
  if (type?.parameters.has('charset')) return response.text();
  const content = new Uint8Array(await response.arrayBuffer());
  return type === undefined && content.length === 0 ? undefined : content;
}

async function* fromLines(chunks: AsyncIterable<Uint8Array>): AsyncGenerator {
  const splitter = new LineSplitter();
  for await (const chunk of chunks) {
    splitter.push(chunk);
    for (let line = splitter.take(); line !== undefined; line = splitter.take())
      yield JSON.parse(line.toString());
  }
}

function toError({ status, headers }: Response, problem: Members): HttpError {
  const { type, title, detail, code, status: _status, ...extensions } = problem;
  const text = (member: unknown): string | undefined => (typeof member === 'string' ? member : undefined);
  return new HttpError(status, text(detail), {
    type: text(type),
    title: text(title),
    code: text(code),
    extensions,
    headers: [...headers].filter(([name]) => !name.startsWith('content-')),
  });
}
