import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { connect } from 'node:http2';
import { text } from 'node:stream/consumers';
import { promisify } from 'node:util';
import { cgi, proxy } from '@quayside/session/gateway';
import { describe, expect, onTestFinished, test } from 'vitest';
import { certificate, openssl } from '../../../../test/support/certificates.ts';
import { findProgram } from '../../../../test/support/programs.ts';
import { httpUpstream, rawUpstream, script } from '../support/upstreams.ts';
import { gate, start } from '../support/wire-client.ts';

const h2load = findProgram('h2load');

async function overHttp2(handler) {
  const tls = certificate();
  const server = await start(handler, { tls });
  const session = connect(server.url, { ca: tls.cert }).on('error', () => {});
  onTestFinished(() => session.destroy());
  return { server, session };
}

describe.skipIf(!openssl)('a client of HTTP/2', () => {
  test('has its cookies joined into one line for the upstream', async () => {
    const { url } = await httpUpstream((request, response) =>
      response.end(JSON.stringify(request.headersDistinct.cookie)),
    );
    const { session } = await overHttp2(proxy(url));
    expect(await text(session.request({ cookie: ['a=1', 'b=2'] }))).toBe('["a=1; b=2"]');
  });

  test('gets a field that the upstream padded', async () => {
    const bytes = 'HTTP/1.1 200 OK\r\nX-A: b \t\r\nKeep-Alive: timeout=5\r\nContent-Length: 0\r\n\r\n';
    const { session } = await overHttp2(proxy((await rawUpstream((socket) => socket.write(bytes))).url));
    const [headers] = await once(session.request(), 'response');
    expect(headers).toMatchObject({ ':status': 200, 'x-a': 'b' });
  });

  test('sends content of unknown length to a CGI program', async () => {
    const program = script(String.raw`printf 'Content-Type: text/plain\n\n'; echo $CONTENT_LENGTH; cat`);
    const { session } = await overHttp2(cgi(program));
    expect(await text(session.request({ ':method': 'POST' }).end('hello'))).toBe('5\nhello');
  });

  test('that cancels its stream ends the request to the upstream', async () => {
    const ended = gate();
    const { url } = await httpUpstream((_, response) => response.on('close', ended.open).write('part'));
    const { server, session } = await overHttp2(proxy(url));
    const stream = session.request();
    await once(stream, 'data');
    stream.destroy();
    await ended;
    expect(server.errors).toEqual([]);
  });

  test.skipIf(!h2load)('is served under h2load', async () => {
    const { url } = await httpUpstream((_, response) => response.end('ok'));
    const { server } = await overHttp2(proxy(url));
    const { stdout } = await promisify(execFile)(h2load, ['-n', '400', '-c', '2', '-m', '16', server.url]);
    expect(stdout).toContain('status codes: 400 2xx');
    expect(stdout).toContain('Application protocol: h2');
  });
});
