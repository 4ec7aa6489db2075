import type { Board } from '../board.ts';
import { compression, websocket as protocol } from './board.ts';

export const websocket: readonly Board[] = [protocol, compression];
