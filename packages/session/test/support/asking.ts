import { once } from 'node:events';
import { Agent, request } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';
import { start } from './wire-client.ts';

/** Serves an app for one test, and gives `ask('GET /path')`, which sends the target as spelt on one connection. */
export async function asking(app, options = {}) {
  const server = await start(app, options);
  const agent = new Agent({ keepAlive: true, maxSockets: 1 });
  onTestFinished(() => agent.destroy());
  const { port } = server;

  async function open(line, headers = {}, body) {
    const [method, path] = line.split(' ');
    const sent = request({ host: '127.0.0.1', port, socketPath: options.path, agent, method, path, headers });
    const [response] = await once(sent.end(body), 'response');
    return response;
  }
  async function ask(line, headers = {}, body) {
    const response = await open(line, headers, body);
    const bytes = await buffer(response);
    const text = bytes.toString();
    return { status: response.statusCode, headers: response.headers, bytes, text };
  }
  return Object.assign(ask, {
    server,
    open,
    text: async (...args) => (await ask(...args)).text,
    json: async (...args) => JSON.parse((await ask(...args)).text),
    status: async (...args) => (await ask(...args)).status,
  });
}
