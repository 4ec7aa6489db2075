import type { Section } from '../engine/check.ts';
import { files } from './files/index.ts';
import { http } from './http/index.ts';
import { http2 } from './http2/index.ts';
import { rest } from './rest/index.ts';
import { sse } from './sse/index.ts';
import { websocket } from './websocket/index.ts';

/** Every section, in the order of the reports. */
export const sections: readonly Section[] = [
  // One line for each folder.
  ...http,
  ...http2,
  files,
  ...websocket,
  ...sse,
  ...rest,
];
