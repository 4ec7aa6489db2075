import type { Section } from '../../engine/check.ts';
import { deflate } from '../ws-deflate/index.ts';
import { close } from './close.ts';
import { fragments } from './fragments.ts';
import { framing } from './framing.ts';
import { handshake } from './handshake.ts';
import { utf8 } from './utf8.ts';

export const websocket: readonly Section[] = [handshake, framing, fragments, utf8, close, deflate];
