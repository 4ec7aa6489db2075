import { type ServerResponse, createServer } from 'node:http';
import { type Start, listen } from '../setup.ts';
import { requested } from './content.ts';

const streams = new Set<ServerResponse>();
let lastId = 0;

const server = createServer(({ url = '' }, response) => {
  if (url === '/events') {
    response
      .writeHead(200, { 'Content-Type': 'text/event-stream', 'Cache-Control': 'no-cache' })
      .flushHeaders();
    streams.add(response.on('close', () => streams.delete(response)));
    return;
  }
  for (const data of requested(url.slice(url.indexOf('?')))) {
    const event = `id: ${++lastId}\ndata: ${data}\n\n`;
    for (const stream of streams) stream.write(event);
  }
  response.end('ok');
});

export const start: Start = () => listen(server);
