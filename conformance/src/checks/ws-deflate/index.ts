import type { Section } from '../../engine/check.ts';
import { context } from './context.ts';
import { errors } from './errors.ts';
import { messages } from './messages.ts';
import { negotiation } from './negotiation.ts';

export const deflate: Section = {
  name: 'ws-deflate',
  title: 'WebSocket compression',
  checks: [...negotiation, ...messages, ...context, ...errors],
};
