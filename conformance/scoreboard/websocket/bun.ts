import { Daemon, installedVersion } from '../../launchers/daemon.ts';
import { LOOPBACK } from '../../launchers/ports.ts';
import type { ScoredServer } from '../board.ts';

const program = (port: number) => `
Bun.serve({
  hostname: '${LOOPBACK}',
  port: ${port},
  fetch: (request, server) => (server.upgrade(request) ? undefined : new Response(null, { status: 426 })),
  websocket: { perMessageDeflate: true, message: (socket, data) => void socket.send(data, true) },
});
`;

/** An echo endpoint with compression on. `.ci/with-bun` puts Bun on PATH. */
export const bun: ScoredServer = {
  name: 'Bun',
  version: () => installedVersion('bun', '--version'),
  async start() {
    const daemon = await Daemon.launch({
      command: 'bun',
      args: (_, folder) => [`${folder}/echo.js`],
      files: (port) => ({ 'echo.js': program(port) }),
    });
    return { url: daemon.url, flags: { websocket: '/' }, close: () => daemon.close() };
  },
};
