import type { Board } from './board.ts';
import { http } from './http/board.ts';

export const boards: readonly Board[] = [
  // One line for each folder.
  http,
];
