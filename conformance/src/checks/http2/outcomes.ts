// What counts as a server's objection (RFC 9113 §5.4, §8.1.1).
import type { Probe } from '../../engine/probe.ts';
import { fail, skip } from '../../engine/verdict.ts';
import type { Http2Client } from '../../wire/http2/client.ts';
import { CODE, nameIn } from '../../wire/http2/frames.ts';
import { answersEarly, plainGet, plainPost, requireLastingConnections } from './controls.ts';
import { hasFailed, settle, skipIfDeclined } from './session.ts';

export interface ExpectedError {
  /** The code that the RFC names, and any others that apply. */
  codes: readonly number[];
  /** The stream that may be reset. Without it, the error must end the connection. */
  stream?: number;
}

/** §5.4 lets these stand for any other. */
const GENERIC: readonly number[] = [CODE.PROTOCOL_ERROR, CODE.INTERNAL_ERROR];

function describe({ codes, stream }: ExpectedError): string {
  return `a ${stream === undefined ? 'connection' : 'stream'} error of type ${nameIn(CODE, codes[0] ?? 0)}`;
}

/** Whether the server objects. It fails for an objection with a code that does not apply. */
async function objects(
  probe: Probe,
  client: Http2Client,
  error: ExpectedError,
  refused = () => false,
): Promise<boolean> {
  const stream = error.stream === undefined ? undefined : client.stream(error.stream);
  const reset = () =>
    stream?.isDismissed && !error.codes.includes(stream.reset ?? 0) ? undefined : stream?.reset;
  const event = await settle(client, () => hasFailed(client) || Boolean(reset()) || refused(), probe);
  const [type, code] = hasFailed(client) ? ['GOAWAY', client.goaway?.code] : ['RST_STREAM', reset()];
  if (code) {
    if (error.codes.includes(code) || GENERIC.includes(code)) return true;
    skipIfDeclined(code);
    if (stream?.isDismissed)
      skip('the server had finished with the stream, so its error may have another cause');
    fail(describe(error), `${type} with ${nameIn(CODE, code)}`);
  }
  if (event !== 'closed') return refused();
  if (client.goaway) skip('the server ended the connection with NO_ERROR, which shows no objection');
  // GOAWAY is only a SHOULD, and any stream error may be treated as a connection error (§5.4.1).
  await probe.once(requireLastingConnections);
  return true;
}

function whatCame(client: Http2Client, id: number): string {
  const { status, reset } = client.stream(id);
  if (reset) return `only RST_STREAM with ${nameIn(CODE, reset)}`;
  return status === undefined ? 'no error' : `status ${status}, and no error`;
}

export async function expectError(probe: Probe, client: Http2Client, error: ExpectedError): Promise<void> {
  if (await objects(probe, client, error)) return;
  fail(describe(error), whatCame(client, error.stream ?? 1));
}

/** The same for a frame on stream 1, which the server must discard if it has closed that stream meanwhile (§5.1). */
export async function expectErrorWhileOpen(
  probe: Probe,
  client: Http2Client,
  error: ExpectedError,
): Promise<void> {
  if (await objects(probe, client, error)) return;
  const { ended, isDismissed } = client.stream(1);
  if (isDismissed || (ended && (await probe.once(answersEarly)))) {
    skip('the server had finished with the stream, so it may discard what follows');
  }
  fail(describe(error), whatCame(client, 1));
}

/** Requires that the request on stream 1 be reset or answered with 400. `where` is the part that is malformed. */
export async function expectMalformed(
  probe: Probe,
  client: Http2Client,
  where: 'head' | 'rest',
): Promise<void> {
  const control = await probe.once(where === 'head' ? plainGet : plainPost);
  const stream = client.stream(1);
  const error = { codes: [CODE.PROTOCOL_ERROR], stream: 1 };
  const refused = () => stream.status === 400 && control.status !== 400;
  // The app may take its time, and the server may give its verdict only then.
  await client.watch(() => stream.isOver || hasFailed(client) || refused());
  if (await objects(probe, client, error, refused)) return;
  const { status = 0 } = stream;
  if (status === 400) skip('a plain request gets 400, so a refusal cannot be told from an answer');
  if (status > 400 && status !== control.status)
    skip(`the server answered ${status}, which may have another cause`);
  if (where === 'rest' && (await probe.once(answersEarly))) {
    skip('the server answers a POST before its end, so it need not judge the rest');
  }
  fail(`${describe(error)}, or status 400`, whatCame(client, 1));
}
