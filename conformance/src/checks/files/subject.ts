import type { Probe } from '../../engine/probe.ts';
import { expectBytes, expectStatus, skip } from '../../engine/verdict.ts';
import type { Reply } from '../../wire/connection.ts';

export const OTHER_TAG = '"quayside-no-such-tag"';
/** What a 206 and a 304 repeat from the 200 (RFC 9110 §15.3.7, §15.4.5). */
export const CACHING_FIELDS = ['Cache-Control', 'Content-Location', 'Date', 'ETag', 'Expires', 'Vary'];
const LEAST_SIZE = 100;
const A_DAY = 86_400_000;

/** The reply to a request for the file with these field lines. It asks for no coding unless they do. */
export function ask(probe: Probe, fields: readonly string[] = [], method = 'GET'): Promise<Reply> {
  const coded = fields.some((line) => line.startsWith('Accept-Encoding:'));
  const url = probe.urlFlag('file');
  return probe.exchange({ url, method, fields: coded ? fields : ['Accept-Encoding: identity', ...fields] });
}

async function fetchWhole(probe: Probe): Promise<Reply> {
  const reply = await ask(probe);
  if (reply.status !== 200) skip(`the URL of --file gives ${reply.status}`);
  return reply.body.length < LEAST_SIZE ? skip(`needs a --file of at least ${LEAST_SIZE} bytes`) : reply;
}

/** The reply to a plain GET, against which all others are judged. */
export function whole(probe: Probe): Promise<Reply> {
  return probe.once(fetchWhole);
}

export async function expectWhole(probe: Probe, reply: Reply): Promise<void> {
  expectStatus(reply, 200);
  expectBytes(reply.body, (await whole(probe)).body);
}

export async function entityTag(probe: Probe): Promise<string> {
  return (await whole(probe)).fields.get('etag') ?? skip('the file has no ETag');
}

export async function strongTag(probe: Probe): Promise<string> {
  const tag = await entityTag(probe);
  return tag.startsWith('W/') ? skip('the ETag of the file is weak') : tag;
}

export async function weakTag(probe: Probe): Promise<string> {
  return (await entityTag(probe)).replace(/^(?:W\/)?/, 'W/');
}

export async function lastModified(probe: Probe): Promise<string> {
  return (await whole(probe)).fields.get('last-modified') ?? skip('the file has no Last-Modified');
}

export async function dayBefore(probe: Probe): Promise<string> {
  return new Date(Date.parse(await lastModified(probe)) - A_DAY).toUTCString();
}
