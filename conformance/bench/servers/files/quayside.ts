import { files } from '@quayside/files';
import { serve } from '@quayside/session';
import { LOOPBACK, type Start, portOf } from '../setup.ts';

export const start: Start = async ({ root = '' }) => portOf((await serve(files(root), LOOPBACK)).url);
