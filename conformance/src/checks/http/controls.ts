// The app behind a URL is unknown, so no check assumes a status. Each compares its request with a control:
// the plainest request of the same kind, sent once in a run.
import type { Probe } from '../../engine/probe.ts';
import { skip } from '../../engine/verdict.ts';
import { announcesClose, type Reply } from '../../wire/connection.ts';

/** The content of every POST. A server that takes it for the next request cannot parse it. */
export const CONTENT = '(quayside-conform)\r\n\r\n';
export const CONTENT_TYPE = 'Content-Type: text/plain';

export const MISSING_PATH = '/quayside-conform-missing';

export async function getStatus(probe: Probe): Promise<number> {
  const { status } = await probe.exchange();
  if (status === 400) skip('a plain GET gets 400, so a refusal cannot be told from an answer');
  return status;
}

export function plainPost(probe: Probe): Promise<Reply> {
  return probe.exchange({ method: 'POST', fields: [CONTENT_TYPE], body: CONTENT });
}

/** A server that refuses each POST and closes never shows how it reads a body, so it must not pass for doing so. */
export async function requireBodyReading(probe: Probe): Promise<void> {
  const reply = await probe.once(plainPost);
  if (reply.status >= 400 && announcesClose(reply)) {
    skip(`the server refuses every POST with ${reply.status} and closes, so it never reads a body`);
  }
}
