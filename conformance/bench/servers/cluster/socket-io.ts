import { createServer } from 'node:http';
import { createClient } from '@redis/client';
import { createAdapter } from '@socket.io/redis-streams-adapter';
import { Server } from 'socket.io';
import { listen } from '../setup.ts';
import { requested, topicsIn } from './content.ts';
import { deployed } from './deployment.ts';

const parse = (target = '/'): URL => new URL(target, 'http://localhost');

export const start = deployed('socket-io', async (deployment) => {
  // The adapter reads the replies of RESP 2.
  const redis = await createClient({ url: deployment.redis, RESP: 2 }).connect();
  // Redis is stopped before this process. A loss at any other time shows as deliveries that never come.
  redis.on('error', () => {});
  const server = createServer((request, response) => {
    const { pathname, searchParams } = parse(request.url);
    if (pathname === '/deployment') return void response.end(JSON.stringify(deployment));
    for (const event of requested(searchParams)) io.to(event.topic).emit('price', event);
    response.end('ok');
  });
  const io = new Server(server, {
    // `onlyPlaintext` spares it a search of each event for binary data.
    adapter: createAdapter(redis, { onlyPlaintext: true }),
    // Its clients can resume, as ours can.
    connectionStateRecovery: {},
    transports: ['websocket'],
  });
  io.on('connection', (socket) => void socket.join(topicsIn(parse(socket.request.url).searchParams)));
  return listen(server);
});
