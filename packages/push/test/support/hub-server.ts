import { serve } from '@quayside/session';
import { onTestFinished, vi } from 'vitest';
import { createHub } from '../../src/index.ts';

/** A logger that keeps its lines. */
export function keptLog() {
  const lines = [];
  const keep = (level) => (details, message) => void lines.push({ level, message, ...details });
  const logger = { debug: keep('debug'), info: keep('info'), warn: keep('warn'), error: keep('error') };
  return { logger, lines };
}

/** A hub that is closed with the test. What it logs is in `hub.log`. */
export function testHub(options = {}) {
  const { logger, lines } = keptLog();
  const hub = createHub({ logger, closeTimeout: 2000, ...options });
  onTestFinished(() => {
    for (const peer of hub.peers()) peer.terminate();
    return hub.close();
  });
  return Object.assign(hub, { log: lines });
}

/** A server that is closed with the test. What it logs is in `server.log`. */
export async function listen(handler, options = {}) {
  const { logger, lines } = keptLog();
  const server = await serve(handler, { port: 0, logger, ...options });
  onTestFinished(() => server.close({ timeout: 1 }));
  return Object.assign(server, { log: lines });
}

/** Values that arrive over time, to be awaited in order. */
export function arrivals() {
  const all = [];
  let taken = 0;
  let wake;
  return {
    all,
    put: (value) => {
      all.push(value);
      wake?.();
    },
    async next() {
      while (taken === all.length) await new Promise((resolve) => (wake = resolve));
      return all[taken++];
    },
    async take(count) {
      const values = [];
      while (values.length < count) values.push(await this.next());
      return values;
    },
  };
}

/** Polls for what no event announces. It waits about as long as a test may, and not vitest's one second. */
export const until = (condition) => vi.waitUntil(condition, { timeout: 25_000 });

/** A promise that the test resolves. */
export function gate() {
  let open;
  const opened = new Promise((resolve) => (open = resolve));
  return { open, opened };
}
