// Whole streams of requests on a socket, sent to our server and to node:http.
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import fc from 'fast-check';
import { ensure } from '../../src/engine/verdict.ts';
import type { TrialRun } from '../harness/trial.ts';
import { testimony } from '../server/content.ts';
import { type Campaign, sendAll } from './campaign.ts';
import { mutated } from './mutations.ts';

const INNER = 'GET /inner HTTP/1.1\r\nHost: a\r\n\r\n';
const head = (line: string, ...fields: string[]): string => [line, 'Host: a', ...fields, '', ''].join('\r\n');
const CHUNKED = 'Transfer-Encoding: chunked';

// The bodies look like requests, so a server that mistakes where one ends sees a request that the other does not.
const REQUESTS = [
  head('GET /a HTTP/1.1'),
  head('HEAD /b HTTP/1.1', 'Content-Length: 0'),
  head('POST /c HTTP/1.1', `Content-Length: ${INNER.length}`) + INNER,
  head('GET /d HTTP/1.1', `Content-Length: ${INNER.length}`) + INNER,
  `${head('POST /e HTTP/1.1', CHUNKED)}${INNER.length.toString(16)}\r\n${INNER}\r\n0\r\n\r\n`,
  `${head('PUT /f HTTP/1.1', CHUNKED)}1;a="b"\r\nx\r\n00A;c\r\n0123456789\r\n0\r\nX-Sum: 1\r\n\r\n`,
  `${head('POST /g HTTP/1.1', 'Expect: 100-continue', 'Content-Length: 2')}ab\r\n`,
  head('POST /h HTTP/1.0', 'Connection: keep-alive', `Content-Length: ${INNER.length}`) + INNER,
  head('POST /i HTTP/1.1', 'Connection: upgrade', 'Upgrade: h2c', `Content-Length: ${INNER.length}`) + INNER,
  head('OPTIONS * HTTP/1.1'),
];
const WORDS = [
  `${CHUNKED}\r\n`,
  '\r\nTransfer-Encoding: identity',
  `\r\n${CHUNKED}`,
  '\r\nContent-Length: 5',
  '\r\nConnection: close',
  '\r\nProxy-Connection: close',
  '\r\n ',
  ', chunked',
  '0\r\n\r\n',
  'HTTP/1.0',
  'ffffffffffffffff',
];

export interface ParsedStream {
  /** What the server took each request to be, up to the first that it refused. */
  readonly seen: readonly string[];
  /** Whether it took every request, and would have taken more. */
  readonly accepted: boolean;
}

/** Follows the stream, to show that the server is still at the start of a request. */
const LAST = head('GET /last HTTP/1.1');

function parsedBy(url: URL, stream: string): Promise<ParsedStream> {
  return sendAll(url, stream + LAST, async (client) => {
    const seen: string[] = [];
    while (!(await client.closes())) {
      const { status, fields } = await client.head();
      if (status === 100) continue;
      ensure(status !== 500, 'a refusal or an answer', 'status 500');
      if (status !== 204) break;
      seen.push(fields.get('x-seen') ?? '');
    }
    while (await client.some('the connection to close'));
    return { seen, accepted: seen.at(-1)?.startsWith('GET /last ') ?? false };
  });
}

/** One server may be stricter than the other, and stop sooner. Until it does, both must see the same. */
export function expectAgreement(ours: ParsedStream, theirs: ParsedStream): void {
  for (const [index, request] of ours.seen.entries()) {
    const other = theirs.seen[index] ?? request;
    ensure(request === other, `request ${index + 1} to be "${other}", as node:http has it`, `"${request}"`);
  }
}

async function startReference(run: TrialRun): Promise<URL> {
  const server = createServer((request, response) => {
    testimony(request.method ?? '', request.url ?? '', request).then(
      (seen) => response.writeHead(204, { 'X-Seen': seen }).end(),
      () => response.destroy(),
    );
  });
  // Otherwise it drops, at the client's FIN, the requests that it has not yet answered.
  Object.assign(server, { httpAllowHalfOpen: true });
  // node:http waits for ever on an offer to upgrade whose body is cut short. Only a hang of ours is a finding.
  server.timeout = 1000;
  run.defer(() => server.close().closeAllConnections());
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return new URL(`http://127.0.0.1:${(server.address() as AddressInfo).port}`);
}

export async function streams(run: TrialRun): Promise<Campaign> {
  const reference = await startReference(run);
  const plain = fc.array(fc.constantFrom(...REQUESTS), { maxLength: 2 }).map((requests) => requests.join(''));
  return {
    name: 'Streams of requests',
    runs: 30_000,
    inputs: fc.tuple(plain, mutated(REQUESTS, WORDS), plain).map((parts) => parts.join('')),
    async attempt(stream, server) {
      const [ours, theirs] = await Promise.all([
        parsedBy(server.listener('witness'), stream),
        parsedBy(reference, stream),
      ]);
      expectAgreement(ours, theirs);
      if (ours.accepted) return theirs.accepted ? 'both accept' : 'only we accept';
      return theirs.accepted ? 'only node:http accepts' : 'neither accepts';
    },
  };
}
