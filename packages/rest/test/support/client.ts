import { toFetch } from '@quayside/http-core/fetch';
import { serve } from '@quayside/session';
import { expect, onTestFinished, vi } from 'vitest';

export function createLogger() {
  return { debug: vi.fn(), info: vi.fn(), warn: vi.fn(), error: vi.fn() };
}

/** Calls a handler with no socket. `json` is sent as JSON, and `type` and `accept` set those fields. */
export function clientFor(handler, options = {}) {
  const app = toFetch(handler, { logger: createLogger(), ...options });
  return async (line, { json, body = JSON.stringify(json), type, accept, headers } = {}) => {
    const [method, target] = line.split(' ');
    const contentType = type ?? (json === undefined ? undefined : 'application/json');
    const fields = {
      ...(contentType && { 'content-type': contentType }),
      ...(accept && { accept }),
      ...headers,
    };
    const response = await app(
      new Request(`http://localhost${target}`, { method, headers: fields, body, duplex: 'half' }),
    );
    const bytes = Buffer.from(await response.arrayBuffer());
    const replyType = response.headers.get('content-type') ?? '';
    const value =
      /^application\/(problem\+)?json\b/.test(replyType) && bytes.length > 0 ? JSON.parse(bytes) : undefined;
    return {
      status: response.status,
      headers: response.headers,
      type: replyType,
      bytes,
      text: String(bytes),
      value,
    };
  };
}

export function expectProblem(answer, status, code, members = {}) {
  expect(answer.value).toMatchObject({ status, code, ...members });
  expect([answer.status, answer.type]).toEqual([status, 'application/problem+json']);
}

/** Serves a handler on a real socket for the length of the test. */
export async function listen(handler, options = {}) {
  const server = await serve(handler, { port: 0, logger: createLogger(), ...options });
  onTestFinished(() => server.close());
  return String(server.url).replace(/\/$/, '');
}
