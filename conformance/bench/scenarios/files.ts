import { createHash } from 'node:crypto';
import { truncate, utimes, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { NATIVE, OURS, type Scenario } from '../harness/scenario.ts';
import { bulk, filledWith } from '../load/bulk.ts';
import { throughput } from '../load/throughput.ts';

const NAME = 'asset.txt';
const SPARSE_SIZE = 5 * 2 ** 30;

/** The parts of a scenario that fetches one file of `size` bytes again and again. */
function fetching(size: number, connections: number) {
  const content = createHash('shake256', { outputLength: size / 2 }).digest('hex');
  return {
    app: 'files',
    competitors: [OURS, NATIVE, 'nginx', 'sirv', 'bun'],
    schedule: 'warm',
    metric: 'perCpu',
    async prepare({ folder }) {
      const deployed = new Date(Date.now() - 3_600_000);
      await writeFile(join(folder, NAME), content);
      await utimes(join(folder, NAME), deployed, deployed);
      return { root: folder };
    },
    measure: throughput({ path: `/${NAME}`, expected: content }, { connections }),
  } satisfies Partial<Scenario>;
}

export const files: Scenario[] = [
  {
    ...fetching(4096, 64),
    id: 'file-small',
    title: 'A 4 KB file',
    targets: [
      { peer: 'nginx', times: 1 },
      { peer: 'nginx', times: 1.1 },
      { of: NATIVE.name, peer: 'nginx', times: 1.2 },
    ],
  },
  {
    ...fetching(2 * 2 ** 20, 8),
    id: 'file-large',
    title: 'A 2 MiB file',
    targets: [
      { peer: 'sirv', times: 3 },
      { of: NATIVE.name, peer: 'nginx', times: 0.9 },
    ],
  },
  {
    id: 'file-sparse',
    title: 'A 5 GiB file',
    app: 'files',
    competitors: [OURS, NATIVE],
    schedule: 'once',
    metric: 'peak',
    targets: [{ bound: 150 }, { of: NATIVE.name, bound: 150 }],
    async prepare({ folder }) {
      await writeFile(join(folder, NAME), '');
      await truncate(join(folder, NAME), SPARSE_SIZE);
      return { root: folder };
    },
    measure: bulk({ path: `/${NAME}`, check: filledWith(0, SPARSE_SIZE) }),
  },
];
