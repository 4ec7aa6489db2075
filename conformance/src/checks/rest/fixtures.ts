import type { Probe } from '../../engine/probe.ts';
import { expectStatus, hasStatus, skip } from '../../engine/verdict.ts';
import type { Reply } from '../../wire/connection.ts';
import type { Head } from '../../wire/head.ts';
import { JSON_TYPE } from './content.ts';

export function fixtureUrl(probe: Probe, path: string): URL {
  const url = probe.urlFlag('rest-fixtures');
  url.pathname = url.pathname.replace(/\/?$/, `/${path}`);
  return url;
}

/** Judges the reply to the plainest use of a fixture. A server that lacks it has the check skipped. */
export function expectOffered(head: Head, name: string): void {
  if (hasStatus(head, 404, 405, 501)) skip(`the server has no ${name} fixture`);
  expectStatus(head, '2xx');
}

export interface PostOptions {
  type?: string;
  accept?: string;
  fields?: readonly string[];
}

type Post = (probe: Probe, body: string | Uint8Array, options?: PostOptions) => Promise<Reply>;

/** Posts to a fixture, once it has taken `sample`. A string is sent as UTF-8. */
function poster(name: string, sample: unknown): Post {
  const post: Post = (probe, body, { type = JSON_TYPE, accept = JSON_TYPE, fields = [] } = {}) =>
    probe.exchange({
      url: fixtureUrl(probe, name),
      method: 'POST',
      fields: [`Content-Type: ${type}`, `Accept: ${accept}`, ...fields],
      body: Buffer.from(body),
    });
  const discover = async (probe: Probe): Promise<void> =>
    expectOffered(await post(probe, JSON.stringify(sample)), name);
  return async (probe, body, options) => {
    await probe.once(discover);
    return post(probe, body, options);
  };
}

export const ORDER = { sku: '007', quantity: 5, tags: ['rope'] };

export const echo = poster('echo', ORDER);
export const order = poster('orders', ORDER);

/** The reply, unless it says that the server does not read such content. */
export function unlessUnsupported(reply: Reply, what: string): Reply {
  return reply.status === 415 ? skip(`the server does not take ${what}`) : reply;
}
