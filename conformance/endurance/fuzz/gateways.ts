// SCGI requests to our listener, and the output of applications behind our gateways.
import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import fc from 'fast-check';
import { ensure, expectBytes, expectStatus } from '../../src/engine/verdict.ts';
import { type RequestParts, formatRequest } from '../../src/wire/request.ts';
import { CutOff } from '../../src/wire/violation.ts';
import { quote } from '../../src/wire/visible.ts';
import { post, withClient } from '../harness/client.ts';
import type { TrialRun } from '../harness/trial.ts';
import { type Campaign, sendAll } from './campaign.ts';
import { mutated } from './mutations.ts';

const variables = (text: string): string => `${text.replace(/[ =]/g, '\0')}\0`;
const netstring = (header: string): string => `${header.length}:${header},`;

const HEADERS = [
  'CONTENT_LENGTH=0 SCGI=1 REQUEST_METHOD=GET REQUEST_URI=/inspect?a HTTP_HOST=a.example HTTP_ACCEPT=*/* REMOTE_ADDR=::1 HTTPS=on',
  'CONTENT_LENGTH=7 SCGI=1 REQUEST_METHOD=POST REQUEST_URI=/json CONTENT_TYPE=application/json SERVER_PROTOCOL=HTTP/1.0',
  'CONTENT_LENGTH=0 SCGI=1 REQUEST_METHOD=GET SCRIPT_NAME=/files PATH_INFO=/small.txt QUERY_STRING=a SERVER_NAME=a HTTP_RANGE=0-1',
  'CONTENT_LENGTH=0 SCGI=1 REQUEST_METHOD=GET REQUEST_URI=/proxy/users/7 REMOTE_ADDR=192.0.2.1 SERVER_NAME=a REQUEST_SCHEME=https',
  'CONTENT_LENGTH=0 SCGI=1 REQUEST_METHOD=GET REQUEST_URI=/scgi/users/7 REMOTE_ADDR=192.0.2.1 SERVER_NAME=a',
].map(variables);
const SCGI_WORDS = ['\0\0', 'HTTP_\0a\0', 'CONTENT_LENGTH\x001\0', 'HTTP_HOST\0b\0', '%ff', '/..'];
const CONTENT = '{"a":1}';

export const scgiRequests: Campaign = {
  name: 'SCGI requests',
  runs: 15_000,
  inputs: fc.oneof(
    { weight: 3, arbitrary: mutated(HEADERS, SCGI_WORDS).map((header) => netstring(header) + CONTENT) },
    {
      weight: 1,
      arbitrary: mutated(
        HEADERS.map((header) => netstring(header) + CONTENT),
        SCGI_WORDS,
      ),
    },
  ),
  attempt: (input, server) =>
    sendAll(server.listener('scgi'), input, async (client) => {
      if (input === '') return client.expectClose().then(() => 'nothing');
      const line = await client.line('a Status field');
      const [, status] = /^Status: ([2-5]\d\d)\b/.exec(line) ?? [];
      ensure(status, 'a Status field', quote(line));
      ensure(status !== '500', 'a refusal or an answer', 'status 500');
      while (await client.some('the connection to close'));
      return status;
    }),
};

// No sample has a 5xx status, but an edit can make one, so a 500 is ours only if it is a problem document.
const CGI_OUTPUTS = [
  'Content-Type: text/plain\n\nHello',
  'Status: 404 Not Found\r\nContent-Length: 5\r\nSet-Cookie: a=b\r\nSet-Cookie: c=d\r\n\r\nHello',
  'HTTP/1.1 201 Created\r\nTransfer-Encoding: chunked\r\nConnection: close, x-a\r\nX-A: 1\r\n\r\n5\r\nHello\r\n0\r\n\r\n',
  'Location: /users/7?a=b\n\n',
  '\xef\xbb\xbfLocation: http://a.example/caf\xc3\xa9\nStatus: 303\n\n',
  'Status: 304\nETag: "7"\nContent-Length: 5\n\n',
  `Content-Type: text/html\nETag: "7"\nVary: Cookie\nContent-Length: 1100\n\n${'a'.repeat(1100)}`,
];
const HTTP_OUTPUTS = [
  'HTTP/1.1 200 OK\r\nContent-Type: text/plain\r\nContent-Length: 5\r\n\r\nHello',
  'HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\nTrailer: X-A\r\n\r\n5;a=b\r\nHello\r\n0\r\nX-A: 1\r\n\r\n',
  'HTTP/1.1 103 Early Hints\r\nLink: </a>\r\n\r\nHTTP/1.1 302 Found\r\nLocation: /a?b\r\nContent-Length: 0\r\n\r\n',
  'HTTP/1.0 404 Not Found\r\nSet-Cookie: a=b\r\nConnection: x-a\r\nX-A: 1\r\n\r\nHello',
  'HTTP/1.1 304 Not Modified\r\nETag: "7"\r\nContent-Length: 5\r\n\r\n',
];
const OUTPUT_WORDS = [
  '\nStatus: 204',
  '\r\nContent-Length: 3',
  '\r\nTransfer-Encoding: gzip',
  '\n ',
  '101',
  '205',
  '//',
  '%ff',
];

/** Whatever the application wrote, the client gets one sound reply or a cut one, and its next reply is its own. */
function relay(url: URL, parts: RequestParts): Promise<string> {
  return withClient(url, async (client) => {
    const request = { ...parts, fields: [...(parts.fields ?? []), 'Accept-Encoding: gzip'] };
    client.send(formatRequest(url, request) + formatRequest(url, { target: '/users/next' }));
    try {
      const { status, flaws, fields } = await client.reply();
      ensure(flaws.length === 0, 'a well-formed head', quote(flaws[0]?.line ?? ''));
      const ours = fields.get('content-type')?.startsWith('application/problem+json') ?? false;
      ensure(!(ours && status === 500), 'a 502 or an answer', 'status 500');
      if (!(await client.closes())) {
        const next = await client.reply();
        expectStatus(next, 200);
        expectBytes(next.body, '{"id":"next"}');
      }
      return status === 502 ? '502' : 'passed on';
    } catch (error) {
      if (error instanceof CutOff) return 'cut';
      throw error;
    }
  });
}

export const cgiOutput: Campaign = {
  name: 'CGI output',
  runs: 2000,
  inputs: mutated(CGI_OUTPUTS, OUTPUT_WORDS),
  attempt: (output, { url }) => relay(url, post('/cgi', 'text/plain', output)),
};

/** An application that answers any request with the input in hand, and the campaigns that use it. */
export async function outsider(run: TrialRun): Promise<{ address: string; campaigns: Campaign[] }> {
  let output = '';
  const server = createServer((socket) => {
    socket.on('error', () => {}).once('data', () => socket.end(output, 'latin1'));
  });
  run.defer(() => server.close());
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const campaign = (name: string, target: string, samples: string[]): Campaign => ({
    name,
    runs: 8000,
    inputs: mutated(samples, OUTPUT_WORDS),
    attempt(input, { url }) {
      output = input;
      return relay(url, { target });
    },
  });
  return {
    address: `127.0.0.1:${(server.address() as AddressInfo).port}`,
    campaigns: [
      campaign('SCGI output', '/outside/scgi', CGI_OUTPUTS),
      campaign('Replies to the proxy', '/outside/http', HTTP_OUTPUTS),
    ],
  };
}
