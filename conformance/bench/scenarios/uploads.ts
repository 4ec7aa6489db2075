import { once } from 'node:events';
import { Agent, type IncomingMessage, request } from 'node:http';
import { text } from 'node:stream/consumers';
import { type Measure, OURS, type Scenario } from '../harness/scenario.ts';
import { bulk } from '../load/bulk.ts';
import { HANG_TIMEOUT } from '../load/call.ts';
import { metered } from '../load/metered.ts';
import { FORM_TYPE, form, receipt } from '../servers/upload/content.ts';

const HUGE = 5 * 2 ** 30;
const HEADERS = { 'Content-Type': FORM_TYPE };
const UPLOAD = { app: 'upload', competitors: [OURS, 'busboy'] } as const;
const SPEED = {
  ...UPLOAD,
  schedule: 'warm',
  metric: 'perCpu',
  targets: [{ peer: 'busboy', times: 1 }],
} as const;

async function expectReceipt(reply: IncomingMessage, files: number, size: number): Promise<void> {
  const [got, wanted] = [await text(reply), receipt(files, files * size)];
  if (got !== wanted) throw new Error(`it read ${JSON.stringify(got.slice(0, 80))}, and not ${wanted}`);
}

/** Sends one form after another, on one connection, for the length of a round. */
function repeated(files: number, size: number): Measure {
  return (server, { seconds }) => {
    const content = Buffer.concat([...form(files, size)]);
    const agent = new Agent({ keepAlive: true });
    return metered(server, async () => {
      let done = 0;
      for (const end = performance.now() + seconds * 1000; performance.now() < end; done++) {
        const outgoing = request(server.url, {
          method: 'POST',
          headers: HEADERS,
          agent,
          timeout: HANG_TIMEOUT,
        });
        outgoing.on('timeout', () => outgoing.destroy(new Error('the upload stalled')));
        const [reply] = (await once(outgoing.end(content), 'response')) as [IncomingMessage];
        await expectReceipt(reply, files, size);
      }
      return { done };
    }).finally(() => agent.destroy());
  };
}

export const uploads: Scenario[] = [
  {
    ...UPLOAD,
    id: 'upload-memory',
    title: 'A form with a 5 GiB file',
    schedule: 'once',
    metric: 'peak',
    targets: [{ bound: 150 }],
    measure: bulk({
      path: '/',
      headers: HEADERS,
      upload: () => form(1, HUGE),
      check: (reply) => expectReceipt(reply, 1, HUGE),
    }),
  },
  { ...SPEED, id: 'upload-large', title: 'Forms with a 64 MiB file', measure: repeated(1, 64 * 2 ** 20) },
  { ...SPEED, id: 'upload-small', title: 'Forms with 1,000 files of 1 KiB', measure: repeated(1000, 1024) },
];
