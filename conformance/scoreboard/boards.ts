import type { Board } from './board.ts';
import { files } from './files/board.ts';
import { http } from './http/board.ts';
import { rest } from './rest/board.ts';
import { sse } from './sse/board.ts';
import { websocket } from './websocket/board.ts';

export const boards: readonly Board[] = [
  // One line for each folder.
  http,
  files,
  websocket,
  sse,
  rest,
];
