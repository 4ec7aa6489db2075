import type { Section } from '../../engine/check.ts';
import { bodies } from './bodies.ts';
import { formats } from './formats.ts';
import { openapi } from './openapi.ts';
import { resource } from './resource.ts';
import { streams } from './streams.ts';
import { updates } from './updates.ts';

export const rest: readonly Section[] = [resource, bodies, formats, updates, streams, openapi];
