// The app behind a URL is unknown, so no check assumes a status. Each compares its request with a control:
// the plainest request of the same kind, sent once in a run.
import type { Probe } from '../../engine/probe.ts';
import { skip } from '../../engine/verdict.ts';

/** The content of every POST. A server that takes it for the next request cannot parse it. */
export const CONTENT = '(quayside-conform)\r\n\r\n';
export const CONTENT_TYPE = 'Content-Type: text/plain';

export const MISSING_PATH = '/quayside-conform-missing';

export async function getStatus(probe: Probe): Promise<number> {
  const { status } = await probe.exchange();
  if (status === 400) skip('a plain GET gets 400, so a refusal cannot be told from an answer');
  return status;
}

export async function postStatus(probe: Probe): Promise<number> {
  return (await probe.exchange({ method: 'POST', fields: [CONTENT_TYPE], body: CONTENT })).status;
}
