import type { Board } from './board.ts';
import { files } from './files/board.ts';
import { http } from './http/board.ts';
import { http2 } from './http2/board.ts';
import { rest } from './rest/board.ts';
import { sse } from './sse/board.ts';
import { websocket } from './websocket/index.ts';

export const boards: readonly Board[] = [
  // One line for each folder.
  http,
  http2,
  files,
  ...websocket,
  sse,
  rest,
];
