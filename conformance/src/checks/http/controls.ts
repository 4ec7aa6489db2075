// The app behind a URL is unknown, so no check assumes a status. Each compares its request with a control:
// the plainest request of the same kind, sent once in a run. Where the two cannot be told apart, the check
// has no evidence, and is skipped.
import type { Probe, Request } from '../../engine/probe.ts';
import { skip } from '../../engine/verdict.ts';
import { announcesClose, type Reply } from '../../wire/connection.ts';
import { LAST_CHUNK, chunk } from '../../wire/request.ts';
import { Violation } from '../../wire/violation.ts';

/** The content of every POST. A server that takes it for the next request cannot parse it. */
export const CONTENT = '(quayside-conform)\r\n\r\n';
export const CONTENT_TYPE = 'Content-Type: text/plain';
export const WITH_LENGTH: Request = { fields: [CONTENT_TYPE], body: CONTENT };
export const WITH_CHUNKS: Request = {
  fields: [CONTENT_TYPE, 'Transfer-Encoding: chunked'],
  raw: chunk(CONTENT) + LAST_CHUNK,
};

export const MISSING_PATH = '/quayside-conform-missing';

export async function getStatus(probe: Probe): Promise<number> {
  const { status } = await probe.exchange();
  if (status === 400) skip('a plain GET gets 400, so a refusal cannot be told from an answer');
  return status;
}

export function plainPost(probe: Probe): Promise<Reply> {
  return probe.exchange({ method: 'POST', ...WITH_LENGTH });
}

/** A server that refuses each POST and closes never shows how it reads a body, so it must not pass for doing so. */
export async function requireBodyReading(probe: Probe): Promise<void> {
  const reply = await probe.once(plainPost);
  if (reply.status >= 400 && announcesClose(reply)) {
    skip(`the server refuses every POST with ${reply.status} and closes, so it never reads a body`);
  }
}

/** For the `catch` of a control: that the server mishandles it is the matter of another check. */
export function noReply(error: unknown): undefined {
  if (error instanceof Violation) return undefined;
  throw error;
}

/** An error that even bytes which are no request get says nothing of how the server reads one. */
export async function requireDiscernment(probe: Probe): Promise<void> {
  const usual = await probe.exchange().catch(noReply);
  if (!usual) skip('a plain GET gets no reply');
  if (usual.status < 400) return;
  const garbled = await probe.exchange({ method: '(', target: '(', version: '(' }).catch(noReply);
  if (garbled?.status === usual.status) skip(`the server refuses everything with ${usual.status}`);
}

/** What becomes of a valid request. */
export interface Treatment {
  status: number | undefined;
  /** Whether a GET after it on the same connection is answered as usual. */
  persists: boolean;
}

export type Control = (probe: Probe) => Promise<Treatment>;

function control(request: Request): Control {
  return async (probe) => {
    const connection = await probe.send(request);
    const reply = await connection.reply().catch(noReply);
    if (!reply || announcesClose(reply)) return { status: reply?.status, persists: false };
    connection.send(probe.format());
    const next = await connection.reply().catch(noReply);
    connection.destroy();
    return { status: reply.status, persists: next?.status === (await probe.once(getStatus)) };
  };
}

const keptGet = control({});
/** Valid bodies, by the method that carries them. */
export const validLength = { POST: control({ method: 'POST', ...WITH_LENGTH }), GET: control(WITH_LENGTH) };
export const validChunks = { POST: control({ method: 'POST', ...WITH_CHUNKS }), GET: control(WITH_CHUNKS) };

const KEPT_OLD = { ...WITH_LENGTH, version: 'HTTP/1.0', fields: [CONTENT_TYPE, 'Connection: keep-alive'] };
export const validOldLength = { POST: control({ method: 'POST', ...KEPT_OLD }), GET: control(KEPT_OLD) };

/** A server that closes after each reply earns nothing by closing after a certain one. */
export async function requirePersistence(probe: Probe): Promise<void> {
  if (!(await probe.once(keptGet)).persists) skip('the server closes after one reply');
}
