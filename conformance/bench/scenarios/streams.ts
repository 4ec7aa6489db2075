import { text } from 'node:stream/consumers';
import { OURS, type Scenario } from '../harness/scenario.ts';
import { bulk, filledWith } from '../load/bulk.ts';
import { FILL, STREAM_SIZE, chunks } from '../servers/stream/content.ts';

const STREAM = {
  app: 'stream',
  competitors: [OURS, 'node'],
  schedule: 'once',
  metric: 'peak',
  targets: [{ bound: 150 }],
} as const;

export const streams: Scenario[] = [
  {
    ...STREAM,
    id: 'stream-in',
    title: 'A 1 GiB body in',
    measure: bulk({
      path: '/',
      upload: chunks,
      async check(reply) {
        const size = await text(reply);
        if (size !== `${STREAM_SIZE}`) throw new Error(`it read ${size} bytes of ${STREAM_SIZE}`);
      },
    }),
  },
  {
    ...STREAM,
    id: 'stream-out',
    title: 'A 1 GiB body out',
    measure: bulk({ path: '/', check: filledWith(FILL, STREAM_SIZE) }),
  },
];
