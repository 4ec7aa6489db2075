import { createServer } from 'node:http';
import { WebSocket, WebSocketServer } from 'ws';
import { type Start, listen } from '../setup.ts';
import { requested } from './content.ts';

// The broadcast of the ws README, with each message turned into bytes only once.
const server = createServer(({ url = '' }, response) => {
  for (const data of requested(url.slice(url.indexOf('?')))) {
    const bytes = Buffer.from(data);
    for (const client of sockets.clients) {
      if (client.readyState === WebSocket.OPEN) client.send(bytes, { binary: false });
    }
  }
  response.end('ok');
});
const sockets = new WebSocketServer({ server });
sockets.on('connection', (socket, { url }) => {
  socket.on('error', () => {});
  if (url === '/echo') socket.on('message', (data, binary) => socket.send(data, { binary }));
});

export const start: Start = () => listen(server);
