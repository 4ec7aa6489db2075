// What the scripts and the test configuration know about the layout of the repository.
import { readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';

export const root = join(import.meta.dirname, '..');

function readPackage(folder) {
  const manifest = JSON.parse(readFileSync(join(root, folder, 'package.json'), 'utf8'));
  const entries = Object.entries(manifest.exports)
    .filter(([path]) => path !== './package.json')
    .map(([path, target]) => ({
      /** As users write it: `@quayside/session/gateway`. */
      specifier: manifest.name + path.slice(1),
      /** Its name in the all-in-one package: `session/gateway`. */
      subpath: manifest.name.replace('@quayside/', '') + path.slice(1),
      source: join(root, folder, target.default.replace('dist', 'src').replace(/\.js$/, '.ts')),
      types: join(root, folder, target.types),
    }));
  return { name: manifest.name, folder, manifest, entries };
}

/** The workspaces that are published, each with its export paths. */
export const packages = [
  ...readdirSync(join(root, 'packages'), { withFileTypes: true })
    .filter((entry) => entry.isDirectory())
    .map(({ name }) => `packages/${name}`),
  'conformance',
].map(readPackage);

export const entries = packages.flatMap((each) => each.entries);
