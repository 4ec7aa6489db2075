import type { Section } from '../engine/check.ts';
import { http } from './http/index.ts';

/** Every section, in the order of the reports. */
export const sections: readonly Section[] = [
  // One line for each folder.
  ...http,
];
