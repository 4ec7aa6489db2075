// The app behind a URL is unknown, so no check assumes a status. Each compares its request with a plain one.
import type { Probe } from '../../engine/probe.ts';
import { ensure, expectBytes, skip } from '../../engine/verdict.ts';
import type { Http2Client } from '../../wire/http2/client.ts';
import { CODE, data, nameIn, type Frame } from '../../wire/http2/frames.ts';
import type { ReceivedStream } from '../../wire/http2/stream.ts';
import { Violation } from '../../wire/violation.ts';
import { FIXTURE_SIGNATURE, routeUrl, type FixtureRoute } from '../http/fixture-routes.ts';
import { CONTENT, get, post } from './requests.ts';
import { open, replyOn, roundTrip, settle } from './session.ts';

async function exchange(probe: Probe, ...frames: Frame[]): Promise<ReceivedStream> {
  const client = await open(probe);
  await roundTrip(client);
  client.send(...frames);
  return replyOn(client, 1).finally(() => client.destroy());
}

/** Where a control fails, the checks that rest on it prove nothing. A check of its own reports that failure. */
function orSkip<T>(what: string, control: Promise<T>): Promise<T> {
  return control.catch((error: unknown) => {
    if (error instanceof Violation) skip(`${what} fails over HTTP/2: ${error.message}`);
    throw error;
  });
}

export function plainGet(probe: Probe): Promise<ReceivedStream> {
  return orSkip('a PING or a plain GET', exchange(probe, get(probe.url)));
}

export async function plainPost(probe: Probe): Promise<ReceivedStream> {
  return orSkip('a plain POST', exchange(probe, post(await uploadUrl(probe)), data(1, CONTENT)));
}

export async function requireContent(probe: Probe, size = 1): Promise<void> {
  if ((await probe.once(plainGet)).body.length < size)
    skip(`needs a URL with ${size} or more bytes of content`);
}

/** A close shows that the server objects only if it leaves a connection open otherwise. */
export async function requireLastingConnections(probe: Probe): Promise<void> {
  const client = await open(probe);
  client.send(get(probe.url));
  if ((await settle(client, () => false, probe)) === 'closed') {
    skip('the server also closes after a valid request, so its close proves nothing');
  }
}

/** Whether the server answers a POST before it has seen the end, and so owes no verdict on the rest (RFC 9113 §8.1.1). */
export async function answersEarly(probe: Probe): Promise<boolean> {
  const client = await open(probe);
  client.send(post(await uploadUrl(probe)));
  return (await settle(client, () => client.stream(1).head !== undefined, probe)) === 'done';
}

async function offeredRoutes(probe: Probe): Promise<string[]> {
  const url = routeUrl(probe, 'routes');
  if (url.origin !== probe.url.origin) return [];
  const list = await exchange(probe, get(url)).catch(() => undefined);
  const [signature, ...names] = list?.body.toString('utf8', 0, 4096).trim().split(/\s+/) ?? [];
  return list?.status === 200 && signature === FIXTURE_SIGNATURE ? names : [];
}

export async function fixture(probe: Probe, name: FixtureRoute): Promise<URL> {
  if (!(await probe.once(offeredRoutes)).includes(name))
    skip(`the server has no ${name} fixture; see --fixtures`);
  return routeUrl(probe, name);
}

/** Where a POST goes: to the `echo` fixture, which is sure to read it, or else to the URL. */
export async function uploadUrl(probe: Probe): Promise<URL> {
  return (await probe.once(offeredRoutes)).includes('echo') ? routeUrl(probe, 'echo') : probe.url;
}

/** The same, once the control has been sent: an app may answer its first POST unlike the rest. */
export async function controlledUploadUrl(probe: Probe): Promise<URL> {
  await probe.once(plainPost);
  return uploadUrl(probe);
}

/** Requires that a stream be answered as the control was, and not be reset with an error. */
export async function expectServed(
  probe: Probe,
  client: Http2Client,
  id: number,
  control = plainGet,
): Promise<ReceivedStream> {
  const reply = await replyOn(client, id);
  let { status } = await probe.once(control);
  if (status === 400) skip('a plain request gets 400, so a refusal cannot be told from an answer');
  // The app may have changed its answer since.
  if (reply.status !== status) ({ status } = await control(probe.fork()));
  ensure(reply.status === status, `status ${status}, as for a plain request`, `status ${reply.status}`);
  const { reset = CODE.NO_ERROR } = reply;
  ensure(
    reset === CODE.NO_ERROR || reply.isDismissed,
    'no stream error',
    `RST_STREAM with ${nameIn(CODE, reset)}`,
  );
  return reply;
}

/** The same for a POST on stream 1, whose content must come back if it went to `echo`. */
export async function expectUploaded(probe: Probe, client: Http2Client, content: Uint8Array): Promise<void> {
  const reply = await expectServed(probe, client, 1, plainPost);
  if ((await uploadUrl(probe)) !== probe.url) expectBytes(reply.body, content);
}
