import { createServer } from 'node:http';
import { websocket as handler } from '@quayside/push';
import { router, serve } from '@quayside/session';
import { WebSocketServer } from 'ws';
import { listen, type Board, type Entrant } from '../board.ts';

const flags = { websocket: '/conformance/websocket' };

const quayside: Entrant = {
  name: 'Quayside',
  async start() {
    const app = router().get(flags.websocket, handler({ message: (peer, data) => peer.send(data) }));
    const server = await serve(app, { port: 0 });
    return { url: String(server.url), flags, close: () => server.close() };
  },
};

const ws: Entrant = {
  name: 'ws',
  package: 'ws',
  start() {
    const server = createServer((_, response) => response.writeHead(426).end());
    new WebSocketServer({ server, path: flags.websocket }).on('connection', (socket) => {
      socket.on('message', (data, binary) => socket.send(data, { binary }));
      // ws has already begun to close by then, but an error with no listener would end the process.
      socket.on('error', () => {});
    });
    return listen(server, flags);
  },
};

export const websocket: Board = {
  title: 'WebSocket',
  sections: ['ws-handshake', 'ws-framing', 'ws-fragments', 'ws-utf8', 'ws-close'],
  ours: quayside,
  peers: [ws],
};
