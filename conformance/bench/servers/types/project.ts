// What is measured here is the compiler. Each "server" writes a program, and type-checks it for every request.
import { execFile } from 'node:child_process';
import { mkdir, symlink, writeFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { listen } from '../setup.ts';

const COLLECTIONS = 60;
export const OPERATIONS = COLLECTIONS * 5;

const TYPESCRIPT = dirname(createRequire(import.meta.url).resolve('typescript/package.json'));

export interface TypeCheck {
  readonly seconds: number;
  readonly instantiations: number;
}

/** The source for every collection, one after another. */
export function forEachCollection(write: (name: string) => string): string {
  return Array.from({ length: COLLECTIONS }, (_, index) => write(`things${index}`)).join('\n');
}

/** Each collection has schemas of its own, so that no check can be answered from another's. */
export const SCHEMAS = `import { z } from 'zod';
${forEachCollection(
  (name) => `
const ${name}Filter = z.object({ ${name}: z.string().optional() });
const ${name}New = z.object({ ${name}: z.string(), size: z.number(), tags: z.array(z.string()) });
const ${name}Move = z.object({ ${name}: z.number() });
declare const ${name}Row: { id: string; ${name}: string; size: number; tags: string[]; created: Date };`,
)}`;

export async function serveTypeCheck(folder: string, source: string): Promise<number> {
  const compilerOptions = {
    strict: true,
    noEmit: true,
    skipLibCheck: true,
    module: 'nodenext',
    types: ['node'],
  };
  await mkdir(folder, { recursive: true });
  await symlink(dirname(TYPESCRIPT), join(folder, 'node_modules'), 'junction');
  await writeFile(join(folder, 'tsconfig.json'), JSON.stringify({ compilerOptions, files: ['api.mts'] }));
  await writeFile(join(folder, 'api.mts'), source);
  return listen(
    createServer((_request, response) => {
      typeCheck(folder).then(
        (check) => response.end(JSON.stringify(check)),
        (error: Error & { stdout?: string }) => response.writeHead(500).end(error.stdout ?? error.message),
      );
    }),
  );
}

async function typeCheck(folder: string): Promise<TypeCheck> {
  // With several threads, each would instantiate the shared types again.
  const args = [join(TYPESCRIPT, 'bin/tsc'), '-p', folder, '--singleThreaded', '--extendedDiagnostics'];
  const startedAt = performance.now();
  const { stdout } = await promisify(execFile)(process.execPath, args);
  return {
    seconds: (performance.now() - startedAt) / 1000,
    instantiations: Number(/^Instantiations:\s*(\d+)/m.exec(stdout)?.[1]),
  };
}
