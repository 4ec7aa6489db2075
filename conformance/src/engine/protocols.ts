// Which versions of HTTP the server speaks. Each function is for `probe.once`.
import type { Http2Client } from '../wire/http2/client.ts';
import { PREFACE, TYPE, settings } from '../wire/http2/frames.ts';
import { Violation } from '../wire/violation.ts';
import type { Probe } from './probe.ts';

/** For how long the preface may go unanswered before HTTP/1.1 is tried, and after that has been answered. In ms. */
const PATIENCE = { before: 150, after: 500 };

/** Why the server is taken to have no HTTP/2, or `undefined` if it answers the preface with SETTINGS. */
export async function whyNoHttp2(probe: Probe): Promise<string | undefined> {
  const how = probe.url.protocol === 'https:' ? 'by ALPN' : 'by prior knowledge';
  const reason = `the server does not speak HTTP/2 ${how}`;
  try {
    const client = await probe.connectHttp2();
    if (client.declinedByAlpn) return reason;
    client.send(PREFACE, settings());
    await firstFrame(client, probe);
    return client.frames[0]?.type === TYPE.SETTINGS ? undefined : reason;
  } catch (error) {
    if (error instanceof Violation) return reason;
    throw error;
  }
}

/** Silence may be a slow link or a busy server. It is a refusal once a later HTTP/1.1 request has overtaken it. */
async function firstFrame(client: Http2Client, probe: Probe): Promise<void> {
  const wait = (timeout?: number) => client.watch(() => client.frames.length > 0, timeout);
  if ((await wait(PATIENCE.before)) !== 'silent') return;
  const deadline = performance.now() + probe.settings.timeout;
  let overtaken = false;
  void speaksHttp1(probe).then((speaks) => (overtaken = speaks));
  while (!overtaken) if ((await wait(20)) !== 'silent' || performance.now() > deadline) return;
  await wait(PATIENCE.after);
}

async function speaksHttp1(probe: Probe): Promise<boolean> {
  try {
    await (await probe.send()).head();
    return true;
  } catch {
    return false;
  }
}

export async function speaksOnlyHttp2(probe: Probe): Promise<boolean> {
  return !(await speaksHttp1(probe)) && (await probe.once(whyNoHttp2)) === undefined;
}
