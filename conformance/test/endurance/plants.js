// Faults to plant in the server's process, to show that each trial can fail.
import { openSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { json, reply, text } from '@quayside/http-core';
import { RequestParser } from '@quayside/http-core/wire';

const kept = [];
/** A parser holds WebAssembly memory only while it is within such a body. */
const UNFINISHED = Buffer.from('POST / HTTP/1.1\r\nHost: a\r\nTransfer-Encoding: chunked\r\n\r\n1');

/** Runs `first` for each request. Unless it answers, the app does. */
function before(app, first, name = 'handler') {
  const handler = app[name];
  app[name] = async (request) => (await first(request)) ?? handler(request);
}

const PLANTS = {
  'lifts-a-limit': (app) => void (app.options.maxTargetSize = 32 * 1024),

  'gives-up-early': (app) => void (app.options.headersTimeout = 1),

  hoards: (app) => before(app, () => void kept.push(Buffer.alloc(256 * 1024))),

  'inflates-bodies': (app) =>
    before(app, async (request) => {
      for await (const chunk of request.body) kept.push(Buffer.alloc(200 * chunk.length));
      return json('Taken');
    }),

  'parses-badly'(app) {
    before(app, ({ target, headers }) => {
      if (target.includes('%00')) process.exit(7);
      if (!headers.get('range')?.startsWith('bytes=0-99')) return undefined;
      return reply('x'.repeat(100), { status: 206, headers: { 'Content-Range': 'bytes 0-99/4096' } });
    });
    const { witness } = app;
    app.witness = (request) =>
      witness({
        method: request.method,
        target: request.target,
        body: request.method === 'GET' ? [] : request.body,
      });
  },

  'names-the-balancer': (app) => before(app, () => text('<client 127.0.0.1>'), 'proxied'),

  starves: (app) => before(app, ({ path }) => (path === '/users/greedy' ? undefined : sleep(1100))),

  'stays-broken'(app) {
    const { handler } = app;
    let broken = false;
    app.handler = async (request) => {
      if (broken && request.path.startsWith('/files')) return json('Broken', { status: 503 });
      const answer = await handler(request);
      broken ||= answer?.status >= 500;
      return answer;
    };
  },

  'loses-events'({ hub }) {
    const publish = hub.publish.bind(hub);
    hub.publish = async (topic, data) => (data.endsWith('7') ? 'lost' : publish(topic, data));
  },

  'ignores-ids'(app) {
    const { handler } = app;
    app.handler = (request) =>
      handler(request.with({ search: request.search.replace(/&lastEventId=.*/, '') }));
  },

  'mixes-up-replies': (app) =>
    before(app, ({ path }) => (path.startsWith('/users/') ? json({ id: 'other' }) : undefined)),

  leaks: (app) =>
    before(app, () => {
      const parsers = Array.from({ length: 10 }, () => new RequestParser({ head() {}, data() {}, end() {} }));
      for (const parser of parsers) parser.write(UNFINISHED);
      const timer = setInterval(() => {}, 60_000).unref();
      kept.push(parsers, timer, Buffer.alloc(128 * 1024), Array(16_384).fill(0.5), openSync('/dev/null'));
    }),
};

export function plant(app, name) {
  PLANTS[name](app);
}
