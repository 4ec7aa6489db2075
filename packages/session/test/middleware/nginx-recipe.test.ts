import { readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { json, upgrade } from '@quayside/http-core';
import { router } from '@quayside/session';
import { trustProxies } from '@quayside/session/middleware';
import { describe, expect, onTestFinished, test } from 'vitest';
import { startNginx } from '../../../../conformance/launchers/nginx.ts';
import { findProgram } from '../../../../test/support/programs.ts';
import { dial, get, start } from '../support/wire-client.ts';

const FORGED = [
  'X-Forwarded-For: 192.0.2.66',
  'x-forwarded-for: 192.0.2.66, 127.0.0.1',
  'X_Forwarded_For: 192.0.2.66',
  'X-Real-IP: 192.0.2.66',
  'X-Forwarded-Host: forged.test',
  'X-Forwarded-Proto: https',
  'X-Forwarded-Port: 666',
  'X-Forwarded-Prefix: /forged',
  'Forwarded: for=192.0.2.66;host=forged.test;proto=https',
  '',
].join('\r\n');

const recipeIn = (page) =>
  /```nginx\n([^]*?)```/.exec(readFileSync(new URL(`../../../../docs/${page}`, import.meta.url), 'utf8'))[1];

/** The recipe of deployment.md with our address for its own, as it goes between the braces of a server block. */
function balancer(port) {
  const [, outside, inside] = /^([^]*)^server \{\s*listen 80;([^]*)\}\s*$/m.exec(recipeIn('deployment.md'));
  return `${inside} } ${outside.replaceAll(/10\.0\.0\.\d+:3000/g, `127.0.0.1:${port}`).replace(/\}\s*$/, '')}`;
}

const scgiFront = (port) =>
  recipeIn('server.md').replace('scgi_params', '/etc/nginx/scgi_params').replace('4000', port);

async function behind(directives, protocol, trust) {
  const app = router()
    .use(trustProxies({ proxies: ['loopback'], ...trust }))
    .get('/echo', () => upgrade('echo', (socket) => void socket.pipe(socket)))
    .get('/', ({ clientAddress, scheme, host, headers }) =>
      json({ clientAddress, scheme, host, fields: [...headers] }),
    );
  const nginx = await startNginx(directives((await start(app, { protocol })).port));
  onTestFinished(() => nginx.close());
  return (bytes) => dial({}, bytes, connect(Number(new URL(nginx.url).port), '127.0.0.1'));
}

describe.skipIf(!findProgram('nginx'))("the manual's nginx recipe", () => {
  describe.each([
    ['http', balancer],
    ['scgi', scgiFront],
  ])('for %s', (protocol, directives) => {
    test.each([{}, { hops: 1 }, { headers: ['forwarded'] }])(
      'lets nothing forged reach %j',
      async (trust) => {
        const send = await behind(directives, protocol, trust);
        const { body } = await send(get('/', FORGED)).next();
        expect(JSON.parse(body)).toMatchObject({ clientAddress: '127.0.0.1', scheme: 'http', host: 'a' });
        expect(body).not.toMatch(/192\.0\.2|forged|https|666/);

        const hostless = await send(`GET / HTTP/1.0\r\n${FORGED}\r\n`).next();
        expect(hostless.body).not.toMatch(/192\.0\.2|forged|https|666/);
      },
    );
  });

  test('keeps the port in the host, and passes an upgrade on', async () => {
    const send = await behind(balancer, 'http');
    const { body } = await send('GET / HTTP/1.1\r\nHost: a:8080\r\n\r\n').next();
    expect(JSON.parse(body).host).toBe('a:8080');
    const upgraded = await send(get('/echo', 'Connection: upgrade\r\nUpgrade: echo\r\n')).next();
    expect(upgraded.status).toBe(101);
  });
});
