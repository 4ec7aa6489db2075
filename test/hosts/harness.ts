import { buffer } from 'node:stream/consumers';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { onTestFinished } from 'vitest';

/** Runs an app on a host for one test. `logged` gathers the errors that the host logs. */
export async function run(host, app, options = {}) {
  const logged = [];
  const logger = { debug() {}, info() {}, warn() {}, error: ({ err }) => logged.push(err) };
  const { send, close } = await host.start(app, { logger, ...options });
  onTestFinished(close);
  /** Sends a request and reads all of the reply. */
  const call = async (path = '/', init = {}) => {
    const response = await send(path, init);
    const bytes = await buffer(response.body);
    return { ...response, bytes, text: bytes.toString(), json: () => JSON.parse(bytes.toString()) };
  };
  return { send, call, close, logged };
}

/** A promise with its `resolve` on it. */
export function signal() {
  let resolve;
  const promise = new Promise((settle) => (resolve = settle));
  return Object.assign(promise, { resolve });
}

/** The value of a count once it has stood still for many turns of the event loop. */
export async function stalled(count) {
  let last;
  for (let still = 0; still < 200; still = count() === last ? still + 1 : 0) {
    last = count();
    await nextTurn();
  }
  return last;
}
