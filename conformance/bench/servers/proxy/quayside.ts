import { serve } from '@quayside/session';
import { proxy } from '@quayside/session/gateway';
import { LOOPBACK, type Start, portOf } from '../setup.ts';

export const start: Start = async ({ upstream = '' }) => portOf((await serve(proxy(upstream), LOOPBACK)).url);
