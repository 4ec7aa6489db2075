import { PassThrough } from 'node:stream';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { cutAt, cuts } from '../../src/checks/http/generators.ts';
import { Connection } from '../../src/wire/connection.ts';
import { Transcript } from '../../src/wire/transcript.ts';

function receiving(...pieces) {
  const socket = new PassThrough({ objectMode: true });
  const connection = new Connection(socket, { timeout: 5000, maxReplySize: 1e6 });
  for (const piece of pieces) socket.write(Buffer.from(piece, 'latin1'));
  socket.end();
  return connection;
}

const OK = 'HTTP/1.1 200 OK\r\n';
const CHUNKED = `${OK}Transfer-Encoding: chunked\r\n\r\n`;

test('replies of every framing are read alike wherever the stream is cut', async () => {
  const stream = [
    `HTTP/1.1 103 Hints\r\n\r\n${OK}Content-Length: 2\r\n\r\n\xff\n`,
    `${OK}Content-Length: 9\r\n\r\n`,
    'HTTP/1.1 304 \r\nContent-Length: 9\r\n\r\n',
    `${CHUNKED}A;x=y\r\n0123456789\r\n1\r\n!\r\n0\r\nSum: 1\r\n\r\n`,
    `${OK}\r\nthe rest`,
  ].join('');
  await fc.assert(
    fc.asyncProperty(cuts, async (offsets) => {
      const connection = receiving(...cutAt(stream, offsets));
      const seen = [];
      for (const method of ['GET', 'HEAD', 'GET', 'GET', 'GET']) {
        const { interim, status, body, trailers, flaws } = await connection.reply(method);
        seen.push([interim.length, status, body.toString('latin1'), trailers.get('sum'), flaws.length]);
      }
      expect(seen).toEqual([
        [1, 200, '\xff\n', undefined, 0],
        [0, 200, '', undefined, 0],
        [0, 304, '', undefined, 0],
        [0, 200, '0123456789!', '1', 0],
        [0, 200, 'the rest', undefined, 0],
      ]);
    }),
  );
});

test.for([
  ['gzip, chunked', 'x'],
  ['chunked, gzip', '1\r\nx\r\n0\r\n\r\n'],
])('the last transfer coding of %j decides the framing', async ([codings, body]) => {
  const reply = await receiving(`${OK}Transfer-Encoding: ${codings}\r\n\r\n1\r\nx\r\n0\r\n\r\n`).reply();
  expect(reply.body.toString('latin1')).toBe(body);
});

test('the bytes after a 101 are left to be read', async () => {
  const connection = receiving('HTTP/1.1 101 Switching\r\n\r\n\x81', '\x02hi');
  expect((await connection.reply()).status).toBe(101);
  expect((await connection.take(4, 'a frame')).toString('latin1')).toBe('\x81\x02hi');
  expect(await connection.some('more')).toBeUndefined();
});

test.for([
  [`${OK}Content-Length: 5\r\n\r\nabc`, '2 more bytes of the body'],
  [`${OK}Content-Length: +3\r\n\r\nabc`, 'one decimal Content-Length'],
  [`${OK}Content-Length: 3\r\nContent-Length: 2\r\n\r\nabc`, 'one decimal Content-Length'],
  [`${OK}no colon\r\n\r\n`, 'a field line or an empty line'],
  [`${CHUNKED}3\nabc\r\n0\r\n\r\n`, 'a chunk size'],
  [`${CHUNKED}2\r\nabc\r\n0\r\n\r\n`, 'CRLF after a chunk'],
  [`${CHUNKED}3\r\nabc\r\n`, 'a chunk size'],
  ['HTTP/1.1 2000 OK\r\n\r\n', 'a status line'],
])('%j is refused', async ([stream, expected]) => {
  await expect(receiving(stream).reply()).rejects.toMatchObject({ expected });
});

test('a transcript keeps both ends of what is long, and says how much it left out', () => {
  const transcript = new Transcript();
  for (const piece of ['start', 'x'.repeat(5000), 'end']) transcript.record('received', Buffer.from(piece));
  expect(transcript.events().map(({ text }) => text)).toEqual([
    'start'.padEnd(800, 'x'),
    '3408 bytes left out',
    'end'.padStart(800, 'x'),
  ]);

  const steps = new Transcript();
  for (let step = 1; step <= 100; step++) steps.record('sent', Buffer.from(String(step)));
  expect(
    steps
      .events()
      .map(({ text }) => text)
      .slice(15, 18),
  ).toEqual(['16', '68 steps left out', '85']);
});
