import { fileURLToPath } from 'node:url';
import { text } from '@quayside/http-core';
import { serve } from '@quayside/session';
import { caddyVersion, startCaddy } from '../../launchers/caddy.ts';
import { Daemon, installedVersion } from '../../launchers/daemon.ts';
import { haproxyVersion, startHaproxy } from '../../launchers/haproxy.ts';
import { nginxVersion, startNginx } from '../../launchers/nginx.ts';
import { LOOPBACK, freePort } from '../../launchers/ports.ts';
import { listen, type Board, type ScoredServer } from '../board.ts';
import { fixtureApp } from '../http/quayside.ts';
import { PAGE, nodeHttp2Server } from './node.ts';

// The checks provoke errors on purpose.
const SILENT = { debug() {}, info() {}, warn() {}, error() {} };

const quayside: ScoredServer = {
  name: 'Quayside',
  async start() {
    const server = await serve(
      fixtureApp().get('/page', () => text(PAGE)),
      { port: 0, h2c: true, logger: SILENT },
    );
    return { url: new URL('/page', server.url).href, close: () => server.close({ timeout: 0 }) };
  },
};

const node: ScoredServer = {
  name: 'node:http2',
  version: () => process.versions.node,
  start: () => listen(nodeHttp2Server()),
};

const bun: ScoredServer = {
  name: "Bun's node:http2",
  version: () => installedVersion('bun', '--version'),
  start: () =>
    Daemon.launch({
      command: 'bun',
      args: (port) => [fileURLToPath(new URL('bun.js', import.meta.url)), `${port}`],
    }),
};

const nginx: ScoredServer = {
  name: 'nginx',
  version: nginxVersion,
  async start() {
    // A cleartext port of nginx 1.22 speaks either HTTP/1.1 or HTTP/2.
    const address = `${LOOPBACK}:${await freePort()}`;
    const daemon = await startNginx(`listen ${address} http2; return 200 "${PAGE}";`);
    return { url: `http://${address}/`, close: () => daemon.close() };
  },
};

const caddy: ScoredServer = {
  name: 'Caddy',
  version: caddyVersion,
  start: () => startCaddy(`respond "${PAGE}"`, 'servers {\nprotocols h1 h2c\n}'),
};

const haproxy: ScoredServer = {
  name: 'HAProxy',
  version: haproxyVersion,
  start: () =>
    startHaproxy(`http-request return status 200 content-type text/plain string ${PAGE}`, {
      bind: 'proto h2',
    }),
};

/** What node:http2 decides before any JavaScript sees the frame. */
export const KNOWN = [
  ...[
    'space-in-name',
    'colon-in-name',
    'control-in-name',
    'non-ascii-name',
    'nul-in-value',
    'cr-in-value',
    'lf-in-value',
    'leading-space',
    'trailing-tab',
  ].map((name) => `h2-fields.${name}`),
  'h2-streams.lower-id',
  ...(process.versions.node.startsWith('20.')
    ? ['h2-control.goaway-then-close', 'h2-flow.setting-overflow']
    : ['h2-control.priority-stream-0']),
];

export const http2: Board = {
  title: 'HTTP/2',
  page: 'conformance-http2.md',
  sections:
    'preface frames continuation settings control streams flow hpack pseudo fields request reply property'
      .split(' ')
      .map((name) => `h2-${name}`),
  ours: quayside,
  known: KNOWN,
  peers: [node, bun, nginx, caddy, haproxy],
};
