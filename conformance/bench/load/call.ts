import { once } from 'node:events';
import {
  type Agent,
  type IncomingHttpHeaders,
  type IncomingMessage,
  request as plainRequest,
} from 'node:http';
import { request as tlsRequest } from 'node:https';
import { text } from 'node:stream/consumers';

/** A request, and the only reply that counts. */
export interface Call {
  readonly path: string;
  /** JSON, which makes it a POST. */
  readonly body?: string;
  /** Fields beyond a browser's usual ones. */
  readonly fields?: Readonly<Record<string, string>>;
  readonly status?: number;
  /** ASCII, since autocannon decodes each read by itself. */
  readonly expected: string;
}

/** No server may keep the benchmark waiting for longer than this many milliseconds. */
export const HANG_TIMEOUT = 20_000;

/** What a browser sends with `fetch()`: about 600 bytes. */
const BROWSER_FIELDS = {
  'User-Agent':
    'Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/130.0.0.0 Safari/537.36',
  Accept: 'application/json, text/plain, */*',
  'Accept-Encoding': 'gzip, deflate, br, zstd',
  'Accept-Language': 'en-GB,en;q=0.9,de;q=0.8',
  'Sec-Ch-Ua': '"Chromium";v="130", "Not?A_Brand";v="99"',
  'Sec-Ch-Ua-Mobile': '?0',
  'Sec-Ch-Ua-Platform': '"Linux"',
  'Sec-Fetch-Dest': 'empty',
  'Sec-Fetch-Mode': 'cors',
  'Sec-Fetch-Site': 'same-origin',
  Referer: 'https://app.example/dashboard/overview',
  Cookie: 'sid=8f14e45fceea167a5a36dedd4bea2543c9f0f895fb98ab91; theme=dark; consent=essential',
};

export function methodOf({ body }: Pick<Call, 'body'>): 'GET' | 'POST' {
  return body === undefined ? 'GET' : 'POST';
}

export function fieldsOf({ body, fields }: Pick<Call, 'body' | 'fields'>): Record<string, string> {
  return { ...BROWSER_FIELDS, ...(body !== undefined && { 'Content-Type': 'application/json' }), ...fields };
}

/** The request as it goes on the wire. */
export function serialize(
  url: URL,
  call: Pick<Call, 'path' | 'body' | 'fields'>,
  more: Record<string, string> = {},
): string {
  const length = call.body === undefined ? {} : { 'Content-Length': Buffer.byteLength(call.body) };
  const fields = { Host: url.host, Connection: 'keep-alive', ...fieldsOf(call), ...length, ...more };
  const lines = Object.entries(fields).map(([name, value]) => `${name}: ${value}\r\n`);
  return `${methodOf(call)} ${call.path} HTTP/1.1\r\n${lines.join('')}\r\n${call.body ?? ''}`;
}

export async function send(
  url: URL,
  call: Pick<Call, 'path' | 'body' | 'fields'>,
  agent: Agent | false = false,
): Promise<{ status: number | undefined; headers: IncomingHttpHeaders; content: string }> {
  const request = (url.protocol === 'https:' ? tlsRequest : plainRequest)(new URL(call.path, url), {
    method: methodOf(call),
    headers: fieldsOf(call),
    agent,
    timeout: HANG_TIMEOUT,
    // The certificate is the benchmark's own.
    rejectUnauthorized: false,
  });
  request.on('timeout', () => request.destroy(new Error(`no reply to ${call.path}`)));
  const [response] = (await once(request.end(call.body), 'response')) as [IncomingMessage];
  return { status: response.statusCode, headers: response.headers, content: await text(response) };
}

/** Makes the call once, and throws unless the reply is the expected one. */
export async function verify(url: URL, call: Call, agent?: Agent): Promise<void> {
  const { status, content } = await send(url, call, agent);
  if (status === (call.status ?? 200) && content === call.expected) return;
  throw new Error(`wrong reply to ${call.path}: ${status} ${JSON.stringify(content.slice(0, 80))}`);
}
