import { createServer } from 'node:http';
import { websocket as handler } from '@quayside/push';
import { router, serve } from '@quayside/session';
import { WebSocketServer } from 'ws';
import { listen, type Board, type ScoredServer } from '../board.ts';
import { bun } from './bun.ts';

const flags = { websocket: '/conformance/websocket' };

const quayside = (compress: boolean): ScoredServer => ({
  name: 'Quayside',
  async start() {
    const app = router().get(
      flags.websocket,
      handler({ compress, message: (peer, data) => peer.send(data) }),
    );
    const server = await serve(app, { port: 0 });
    return { url: String(server.url), flags, close: () => server.close() };
  },
});

const ws = (perMessageDeflate: boolean): ScoredServer => ({
  name: 'ws',
  package: 'ws',
  start() {
    const server = createServer((_, response) => response.writeHead(426).end());
    new WebSocketServer({ server, path: flags.websocket, perMessageDeflate }).on('connection', (socket) => {
      socket.on('message', (data, binary) => socket.send(data, { binary }));
      // ws has already begun to close by then, but an error with no listener would end the process.
      socket.on('error', () => {});
    });
    return listen(server, flags);
  },
});

export const websocket: Board = {
  title: 'WebSocket',
  sections: ['ws-handshake', 'ws-framing', 'ws-fragments', 'ws-utf8', 'ws-close'],
  ours: quayside(false),
  peers: [ws(false)],
};

export const compression: Board = {
  title: 'WebSocket compression',
  sections: ['ws-deflate'],
  ours: quayside(true),
  peers: [ws(true), bun],
};
