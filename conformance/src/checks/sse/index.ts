import type { Section } from '../../engine/check.ts';
import { delivery } from './delivery.ts';
import { resume } from './resume.ts';
import { stream } from './stream.ts';

export const sse: readonly Section[] = [stream, delivery, resume];
