import { sse, websocket } from '../../src/index.ts';
import { listen, testHub } from './hub-server.ts';

function open(peer) {
  for (const topic of (peer.request.query.get('topics') ?? 'room').split(',')) peer.subscribe(topic);
}

/** A hub behind a server with both transports on one URL. `?topics=a,b` subscribes, by default to `room`. */
export async function startNode(hubOptions, handlerOptions) {
  const hub = testHub(hubOptions);
  const sockets = websocket({ hub, open, ...handlerOptions });
  const streams = sse({ hub, open, ...handlerOptions });
  const server = await listen((request) => (request.upgrade ? sockets : streams)(request));
  return { hub, server, url: server.url };
}
