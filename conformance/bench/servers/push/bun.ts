import { serveBun } from '../bun.ts';
import type { Start } from '../setup.ts';
import { TOPIC, requested } from './content.ts';

// A socket's `data` says whether it subscribes.
export const start: Start = () =>
  serveBun({
    routes: {
      '/ws': (request, server) => void server.upgrade(request, { data: true }),
      '/echo': (request, server) => void server.upgrade(request, { data: false }),
      '/publish': ({ url }, server) => {
        for (const data of requested(url.slice(url.indexOf('?')))) server.publish(TOPIC, data);
        return new Response('ok');
      },
    },
    websocket: {
      open(socket) {
        if (socket.data) socket.subscribe(TOPIC);
      },
      message: (socket, data) => socket.send(data),
    },
  });
