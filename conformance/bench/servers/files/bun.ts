import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { bunFile, serveBun } from '../bun.ts';
import type { Start } from '../setup.ts';

// Bun's file routes, which read from disk for each request and answer ranges and conditions.
export const start: Start = ({ root = '' }) =>
  serveBun({
    routes: Object.fromEntries(
      readdirSync(root).map((name) => [`/${name}`, new Response(bunFile(join(root, name)))]),
    ),
  });
