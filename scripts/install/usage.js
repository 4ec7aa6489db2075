import { readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { toolPath } from '../tools.js';
import { useBundles } from './bundles.js';

/** The export paths that need an optional peer. Every other one must work without. */
const PEERS = {
  'session/telemetry': '@opentelemetry/api',
  'push/redis': '@redis/client',
  'conformance/vitest': 'vitest',
};

/** Uses installed packages as a program would. `prefix` is `@quayside/`, or `quayside/` for the all-in-one. */
export function usePackages(project, packages, prefix) {
  const subpaths = packages.flatMap(({ entries }) => entries.map(({ subpath }) => subpath));
  const plain = subpaths.filter((subpath) => !(subpath in PEERS));
  const withPeers = subpaths.filter((subpath) => subpath in PEERS);

  project.borrow('@types/node');
  const names = packages.map(({ folder }) => basename(folder));
  if (names.includes('session')) names.push('gateway');
  const programs = names.map((name) => copyProgram(project, `${name}.ts`, prefix));
  compileAndRun(project, [...programs, ...writeLoaders(project, plain, prefix)], { skipLibCheck: false });

  if (withPeers.length > 0) {
    for (const subpath of withPeers) project.borrow(PEERS[subpath]);
    // The declarations of the peers are not ours to judge.
    compileAndRun(project, writeLoaders(project, withPeers, prefix), { skipLibCheck: true });
  }
  useBundles(project, programs, subpaths, prefix);
}

function copyProgram(project, name, prefix) {
  for (const each of [name, 'node-host.ts']) {
    const text = readFileSync(join(import.meta.dirname, 'programs', each), 'utf8');
    project.write(each, text.replaceAll('@quayside/', prefix));
  }
  return name;
}

/** Two programs that load each export path: one by `import`, and one by `require`. */
function writeLoaders(project, subpaths, prefix) {
  const write = (name, load) => {
    const lines = subpaths.map(
      (subpath, index) => `${load(`entry${index}`, `'${prefix}${subpath}'`)};
if (Object.keys(entry${index}).length === 0) throw new Error('${subpath} exports nothing');\n`,
    );
    project.write(name, lines.join(''));
    return name;
  };
  return [
    write('import.mts', (name, path) => `import * as ${name} from ${path}`),
    write('require.cts', (name, path) => `import ${name} = require(${path})`),
  ];
}

function compileAndRun(project, files, { skipLibCheck }) {
  const compilerOptions = {
    target: 'es2023',
    lib: ['es2023'],
    module: 'nodenext',
    types: ['node'],
    strict: true,
    // With declarations on, a type that a user's export infers must be nameable from the user's project.
    declaration: true,
    rewriteRelativeImportExtensions: true,
    skipLibCheck,
    outDir: 'out',
  };
  project.write('tsconfig.json', JSON.stringify({ compilerOptions, files }));
  project.run(process.execPath, toolPath('typescript', 'tsc'));
  for (const file of files) project.run(process.execPath, join('out', file.replace(/ts$/, 'js')));
}
