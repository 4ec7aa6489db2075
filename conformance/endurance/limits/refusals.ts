// Each limit on size is refused at once, however much more the client has to send.
import { brotliCompressSync, constants, deflateRawSync, gzipSync } from 'node:zlib';
import { BINARY, CONTINUATION, frame } from '../../src/checks/websocket/frames.ts';
import { ensure, expectStatus } from '../../src/engine/verdict.ts';
import { type RequestParts, chunk, formatRequest } from '../../src/wire/request.ts';
import { type Client, ask, chunked, post, withClient } from '../harness/client.ts';
import type { TrialRun, Trial } from '../harness/trial.ts';
import { duration } from '../harness/units.ts';
import { KiB, MiB } from '../server/protocol.ts';

/** Milliseconds of the server's CPU for one refusal. */
const QUICKLY = 1000;
const OVER_BODY = 10 * MiB + 1;

interface OversizedInput {
  readonly name: string;
  /** Builds the input, which is not timed, and gives the step that sends it and demands the refusal. */
  readonly prepare: (url: URL, run: TrialRun) => (client: Client) => Promise<void>;
}

/** Where `bytes` stop short of the end of a request, the server must refuse without waiting for it. */
function refused(
  name: string,
  status: number,
  closes: boolean,
  bytes: (url: URL, run: TrialRun) => string,
): OversizedInput {
  return {
    name,
    prepare(url, run) {
      const input = bytes(url, run);
      return async (client) => {
        client.send(input);
        expectStatus(await client.reply(), status);
        if (closes) await client.expectClose();
      };
    },
  };
}

function request(
  name: string,
  status: number,
  closes: boolean,
  parts: (run: TrialRun) => RequestParts,
): OversizedInput {
  return refused(name, status, closes, (url, run) => formatRequest(url, parts(run)));
}

function nested(name: string, type: string, body: (depth: number) => string): OversizedInput[] {
  return [
    request(`Nesting in ${name}, just over`, 400, false, () => post('/api/any', type, body(130))),
    request(`Nesting in ${name}, 100,000 deep`, 400, false, () => post('/api/any', type, body(100_000))),
  ];
}

function bomb(name: string, coding: string, code: (zeros: Buffer) => Buffer, status = 413): OversizedInput {
  return request(`Body that inflates from ${name}`, status, false, (run) =>
    post('/bytes', 'text/plain', code(zeros(run)), `Content-Encoding: ${coding}`),
  );
}

function tooBig(name: string, frames: (run: TrialRun) => Buffer[]): OversizedInput {
  return {
    name: `WebSocket message, ${name}`,
    prepare(_, run) {
      const input = frames(run);
      return async (client) => {
        const channel = await client.upgrade('/push/echo', 'Sec-WebSocket-Extensions: permessage-deflate');
        channel.send(...input);
        const code = await channel.expectCloseFrame();
        ensure(code === 1009, 'close code 1009', String(code));
      };
    },
  };
}

/** More than the server's heap, in the full form. */
const zeros = (run: TrialRun): Buffer => Buffer.alloc(run.pick(300, 16) * MiB);
const lines = (count: number): string => 'X-A: 1\r\n'.repeat(count);
const FAST_BROTLI = { params: { [constants.BROTLI_PARAM_QUALITY]: 2 } };

const OVERSIZED_INPUTS: readonly OversizedInput[] = [
  request('Target, one byte over', 414, true, () => ({ target: '/'.padEnd(16 * KiB + 1, 'a') })),
  refused('Target without end', 414, true, () => 'GET /'.padEnd(MiB, 'a')),
  request('Header section, just over', 431, true, () => ({ fields: ['X-A: '.padEnd(64 * KiB + 1, 'a')] })),
  refused('Field name without end', 431, true, () => 'GET / HTTP/1.1\r\n'.padEnd(MiB, 'a')),
  refused('Field value of spaces without end', 431, true, () => 'GET / HTTP/1.1\r\nA:'.padEnd(MiB)),
  refused('257 fields', 431, true, () => `GET / HTTP/1.1\r\nHost: a\r\n${lines(256)}\r\n`),
  request('Trailer without end', 431, true, () => chunked('/bytes', '0\r\nX-A: '.padEnd(MiB, 'a'))),
  request('257 trailers', 431, true, () => chunked('/bytes', `0\r\n${lines(257)}\r\n`)),
  request('Chunk extension without end', 413, true, () => chunked('/stream', '1;'.padEnd(MiB, 'a'))),
  request('Chunk extensions that add up', 413, true, () =>
    chunked('/stream', chunk('x', ';abcdefgh').repeat(2100)),
  ),
  request('Body announced as too long', 413, false, () => ({
    method: 'POST',
    target: '/bytes',
    fields: [`Content-Length: ${OVER_BODY}`],
  })),
  request('Body in chunks, one byte over', 413, false, () => chunked('/bytes', chunk('x'.repeat(OVER_BODY)))),
  bomb('gzip', 'gzip', (bytes) => gzipSync(bytes, { level: 1 })),
  bomb('br', 'br', (bytes) => brotliCompressSync(bytes, FAST_BROTLI)),
  bomb('gzip within gzip', 'gzip, gzip', (bytes) => gzipSync(gzipSync(bytes, { level: 1 }))),
  // Each member is empty, so the outer layer grows without bound while the result stays at nothing.
  bomb(
    'empty members within gzip',
    'gzip, gzip',
    (bytes) => {
      const empty = gzipSync('');
      return gzipSync(bytes.subarray(bytes.length % empty.length).fill(empty), { level: 1 });
    },
    400,
  ),
  request('NDJSON line without end', 413, false, () => ({
    ...chunked('/api/totals', chunk('"'.padEnd(OVER_BODY + KiB, 'a'))),
    fields: ['Transfer-Encoding: chunked', 'Content-Type: application/x-ndjson'],
  })),
  ...nested('JSON', 'application/json', (depth) => '['.repeat(depth) + ']'.repeat(depth)),
  ...nested('NDJSON', 'application/x-ndjson', (depth) => '['.repeat(depth) + ']'.repeat(depth)),
  ...nested('YAML', 'application/yaml', (depth) => `${'- '.repeat(depth)}1`),
  ...nested('XML', 'application/xml', (depth) => '<a>'.repeat(depth) + '</a>'.repeat(depth)),
  ...nested('a form', 'application/x-www-form-urlencoded', (depth) => `a${'[a]'.repeat(depth)}=1`),
  request('YAML aliases that multiply', 400, false, () => {
    const levels = Array.from({ length: 30 }, (_, n) => `k${n + 1}: &k${n + 1} [*k${n}, *k${n}, *k${n}]\n`);
    return post('/api/any', 'application/yaml', `k0: &k0 x\n${levels.join('')}`);
  }),
  tooBig('announced as too long', () => [frame(BINARY, '', { length: BigInt(4 * MiB + 1) })]),
  tooBig('in fragments', () => [
    frame(BINARY, Buffer.alloc(4 * MiB), { fin: false }),
    frame(CONTINUATION, 'x', { fin: false }),
  ]),
  tooBig('that inflates', (run) => [frame(BINARY, deflateRawSync(zeros(run), { level: 1 }), { rsv: 4 })]),
];

export const refusals: Trial = {
  id: 'limits-size',
  title: 'Each limit on size is refused quickly',
  run: (run) =>
    run.checkEach(OVERSIZED_INPUTS, {}, async ({ prepare }, server) => {
      const { url } = server;
      const attempt = prepare(url, run);
      const before = await server.ask('cpu');
      await withClient(url, attempt);
      const took = (await server.ask('cpu')) - before;
      run.within(QUICKLY, took, 'the refusal');
      expectStatus(await ask(url, { target: '/users/7' }), 200);
      return `refused in ${duration(took)}`;
    }),
};
