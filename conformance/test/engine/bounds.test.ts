import { conform } from '@quayside/conformance';
import { expect, test } from 'vitest';
import { rawServer } from '../support/servers.ts';

const HEAD = 'HTTP/1.1 200 OK\r\n';

function pour(start, piece) {
  return (socket) => {
    const fill = () => {
      while (socket.writable && socket.write(piece));
    };
    socket.on('drain', fill).write(start);
    fill();
  };
}

function drip(socket) {
  socket.write(`${HEAD}\r\n`);
  const timer = setInterval(() => socket.write('.'), 5);
  socket.on('close', () => clearInterval(timer));
}

test.for([
  ['hangs', () => {}, /silence for 300 ms/, 300],
  ['resets', (socket) => socket.resetAndDestroy(), /a reset/],
  ['closes at once', (socket) => socket.end(), /a closed connection/],
  ['speaks something else', (socket) => socket.end('SSH-2.0\r\n'), /"SSH-2.0"/],
  ['sends an endless line', pour('HTTP/1.1 200 ', 'a'.repeat(1000)), /an endless line/],
  ['sends endless fields', pour(HEAD, 'A: b\r\n'.repeat(100)), /more than 2000 field lines/],
  ['sends endless interim replies', pour('', 'HTTP/1.1 102 Wait\r\n\r\n'.repeat(100)), /endless 1xx/],
  ['sends an endless body', pour(`${HEAD}\r\n`, 'a'.repeat(50_000)), /at most 20000000 bytes/],
  ['drips a body for ever', drip, /an end within 3000 ms/, 300],
])('a server that %s fails each check, with a short record', async ([, answer, cause, timeout = 10_000]) => {
  const options = { only: ['methods.get', 'host.missing'], timeout, maxReplySize: 20_000_000 };
  const { checks } = await conform(await rawServer(answer), options);

  expect(checks.map(({ status }) => status)).toEqual(['fail', 'fail']);
  for (const { finding } of checks) {
    expect(`${finding.expected}, ${finding.found}`).toMatch(cause);
    expect(finding.connections[0][0]).toMatchObject({
      kind: 'sent',
      text: expect.stringMatching(/^GET \/ /),
    });
    expect(JSON.stringify(finding).length).toBeLessThan(5000);
  }
});

test('no check at all passes a server that closes on every request', async () => {
  const report = await conform(await rawServer((socket) => socket.end()), { runs: 3 });
  expect(report.checks.filter(({ status }) => status === 'pass').map(({ id }) => id)).toEqual([]);
});
