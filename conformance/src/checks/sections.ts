import type { Section } from '../engine/check.ts';
import { files } from './files/index.ts';
import { http } from './http/index.ts';
import { rest } from './rest/index.ts';
import { sse } from './sse/index.ts';
import { websocket } from './websocket/index.ts';

/** Every section, in the order of the reports. */
export const sections: readonly Section[] = [
  // One line for each folder.
  ...http,
  files,
  ...websocket,
  ...sse,
  ...rest,
];
