import { HttpError, reply, type HttpRequest } from '@quayside/http-core';
import { createHub, sse as handler } from '@quayside/push';
import { compress, router, serve } from '@quayside/session';
import type { Board, ScoredServer } from '../board.ts';

const flags = { sse: '/conformance/events', 'sse-topics': '/conformance/events' };

const topicOf = (request: HttpRequest) => request.query.get('topic') || 'default';

const quayside: ScoredServer = {
  name: 'Quayside',
  async start() {
    const hub = createHub();
    const app = router()
      .use(compress())
      .get(flags.sse, handler({ hub, retry: 2000, open: (peer) => peer.subscribe(topicOf(peer.request)) }))
      .post(flags.sse, async (request) => {
        const [data, event] = [await request.text(), request.query.get('event') ?? undefined];
        try {
          await hub.publish(topicOf(request), data, { event });
        } catch (error) {
          throw new HttpError(400, String(error));
        }
        return reply(null, { status: 204 });
      });
    const server = await serve(app, { port: 0 });
    return { url: String(server.url), flags, close: () => server.close().then(() => hub.close()) };
  },
};

export const sse: Board = {
  title: 'Server-Sent Events',
  sections: ['sse-stream', 'sse-events', 'sse-resume'],
  ours: quayside,
  peers: [],
};
