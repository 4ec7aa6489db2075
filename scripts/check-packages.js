// Packs each package, lints the tarball, installs it outside the checkout and uses it there.
// `node scripts/check-packages.js [STEP...]` runs some steps only: a folder's name, `tarball` or `git`.
import assert from 'node:assert/strict';
import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { checkVersion, useCommands } from './install/commands.js';
import { checkContents, lintTarball } from './install/contents.js';
import { Project, run } from './install/project.js';
import { usePackages } from './install/usage.js';
import { entries, packages, root } from './workspaces.js';

const work = mkdtempSync(join(tmpdir(), 'quayside-install-'));
const tarballs = new Map();

function pack(folder) {
  if (!tarballs.has(folder)) {
    const [{ filename }] = JSON.parse(
      run(join(root, folder), 'npm', 'pack', '--json', '--pack-destination', work),
    );
    tarballs.set(folder, join(work, filename));
  }
  return tarballs.get(folder);
}

function checkAlone(each) {
  const { name, folder, manifest } = each;
  lintTarball(
    pack(folder),
    each.entries.map(({ specifier }) => specifier.replace(name, '.')),
  );

  const specs = new Set([pack('packages/http-core'), pack(folder)]);
  const project = new Project(join(work, basename(folder)), specs);
  assert.equal(readdirSync(project.path('node_modules/@quayside')).length, specs.size);
  checkContents(project.path('node_modules', name));
  usePackages(project, [each], '@quayside/');
  if (name === '@quayside/session') checkTransport(project, name, 'node');
  for (const command of Object.keys(manifest.bin ?? {})) checkVersion(project, command);
}

/** `auto` takes the native transport where it is installed, and does without where it is not. */
function checkTransport(project, session, expected) {
  const program = `const server = await (await import('${session}')).serve(() => undefined, { port: 0 });
    await server.close();
    if (server.transport !== '${expected}') throw new Error('The transport is ' + server.transport);`;
  project.run(process.execPath, '--input-type=module', '-e', program);
}

async function checkAllInOne(name, spec) {
  const project = new Project(join(work, name), [spec]);
  usePackages(project, packages, 'quayside/');
  checkTransport(project, 'quayside/session', 'native');
  await useCommands(project);
  checkContents(project.path('node_modules/quayside'));
}

const steps = {
  ...Object.fromEntries(packages.map((each) => [basename(each.folder), () => checkAlone(each)])),
  tarball() {
    lintTarball(
      pack('.'),
      entries.map(({ subpath }) => `./${subpath}`),
    );
    return checkAllInOne('tarball', pack('.'));
  },
  // This one sees what is committed, and not the working tree.
  git: () => checkAllInOne('git', `git+${pathToFileURL(root).href}`),
};

const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(steps);
for (const name of chosen) {
  const started = performance.now();
  try {
    assert.ok(Object.hasOwn(steps, name), `The steps are ${Object.keys(steps).join(', ')}`);
    await steps[name]();
    console.log(`ok      ${name} (${Math.round((performance.now() - started) / 1000)} s)`);
  } catch (error) {
    console.error(`FAILED  ${name}: ${error.message}`);
    process.exitCode = 1;
  }
}
if (process.exitCode) console.error(`The projects are kept in ${work}`);
else rmSync(work, { recursive: true });
