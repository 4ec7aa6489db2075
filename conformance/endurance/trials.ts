import { greedy } from './crowds/greedy.ts';
import { slow } from './crowds/slow.ts';
import { fuzz } from './fuzz/fuzz.ts';
import type { Trial } from './harness/trial.ts';
import { growth } from './limits/growth.ts';
import { refusals } from './limits/refusals.ts';
import { stores } from './limits/stores.ts';
import { timeouts } from './limits/timeouts.ts';
import { outages } from './recovery/outages.ts';
import { descriptors } from './recovery/descriptors.ts';
import { failovers } from './recovery/failovers.ts';
import { soak } from './soak/soak.ts';

export const TRIALS: readonly Trial[] = [
  refusals,
  timeouts,
  stores,
  growth,
  fuzz,
  slow,
  greedy,
  descriptors,
  outages,
  failovers,
  soak,
];
