import { files } from './files/index.ts';
import { http } from './http/index.ts';
import { http2 } from './http2/index.ts';
import { rest } from './rest/index.ts';
import { sse } from './sse/index.ts';
import { websocket } from './websocket/index.ts';

/**
 * For each folder of checks: `faulty` maps the id of each check to a function that starts a server with
 * the fault that the check is about, and `sound` starts the same server without a fault. Each resolves to
 * `{ url, flags?, close() }`, as `listen` in scoreboard/board.ts does.
 */
export const faults = [
  // One line for each folder.
  http,
  http2,
  files,
  websocket,
  sse,
  rest,
];
