import type { Start } from '../setup.ts';
import { serveUws } from '../uws.ts';
import { TOPIC, requested } from './content.ts';

export const start: Start = () =>
  serveUws((app) => {
    app.ws('/ws', { open: (socket) => socket.subscribe(TOPIC) });
    app.ws('/echo', { message: (socket, data, binary) => socket.send(data, binary) });
    app.post('/publish', (response, request) => {
      for (const data of requested(request.getQuery())) app.publish(TOPIC, data);
      response.end('ok');
    });
  });
