// Writes api/<package>.api.md from the build. With --check, it fails where the committed reports differ.
// API Extractor brings its own TypeScript, since version 7 lacks the compiler API that it needs.
import { spawnSync } from 'node:child_process';
import { cpSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join, relative } from 'node:path';
import { Extractor, ExtractorConfig } from '@microsoft/api-extractor';
import { packages, root } from './workspaces.js';

const work = join(root, '.cache/api');
const built = join(work, 'reports');
const committed = join(root, 'api');

/** One module with a namespace for each export path, so that a type which several reach is reported once. */
function writeEntryPoint(folder, { name, entries }) {
  const lines = entries.map(({ subpath, types }) => {
    const path = relative(folder, types).replaceAll('\\', '/').replace('.d.ts', '.js');
    return `import * as ${namespaceOf(subpath)} from '${path}';\nexport { ${namespaceOf(subpath)} };\n`;
  });
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, 'package.json'), JSON.stringify({ name, type: 'module' }));
  writeFileSync(join(folder, 'index.d.ts'), lines.join(''));
}

function namespaceOf(subpath) {
  return `quayside_${subpath.replaceAll(/\W/g, '_')}`;
}

function extractDeclarations(folder) {
  const compilerOptions = {
    target: 'es2023',
    lib: ['es2023'],
    module: 'nodenext',
    types: ['node'],
    strict: true,
    skipLibCheck: true,
  };
  const config = ExtractorConfig.prepare({
    packageJsonFullPath: join(folder, 'package.json'),
    configObject: {
      projectFolder: folder,
      mainEntryPointFilePath: join(folder, 'index.d.ts'),
      newlineKind: 'lf',
      compiler: { overrideTsconfig: { compilerOptions, files: ['index.d.ts'] } },
      apiReport: {
        enabled: true,
        includeForgottenExports: true,
        reportFileName: 'report',
        reportFolder: folder,
        reportTempFolder: join(folder, 'temp'),
      },
      messages: { compilerMessageReporting: { default: { logLevel: 'error' } } },
    },
  });
  const { succeeded } = Extractor.invoke(config, {
    localBuild: true,
    messageCallback: (message) => (message.handled = message.logLevel !== 'error'),
  });
  if (!succeeded) throw new Error(`API Extractor could not read ${folder}`);
  const [, declarations] = /```ts\n(.*)```/s.exec(readFileSync(join(folder, 'report.api.md'), 'utf8'));
  // Whether a declaration has a comment is no part of the API.
  return declarations
    .replaceAll(/^ *\/\/ (@public( \(undocumented\))?|\(undocumented\)|\(No @package.*)\n/gm, '')
    .trim();
}

function report(each) {
  const folder = join(work, basename(each.folder));
  writeEntryPoint(folder, each);
  const paths = each.entries.map(
    ({ specifier, subpath }) => `- \`${specifier}\` is \`${namespaceOf(subpath)}\`\n`,
  );
  return `# ${each.name}

Written by \`npm run api\`. Each export path is shown as a namespace. A declaration that none of them lists cannot be
imported, but is reached through one that can, so its shape is promised too.

${paths.join('')}
\`\`\`ts
${extractDeclarations(folder)}
\`\`\`
`;
}

rmSync(work, { recursive: true, force: true });
mkdirSync(built, { recursive: true });
for (const each of packages) writeFileSync(join(built, `${basename(each.folder)}.api.md`), report(each));

if (process.argv.includes('--check')) {
  const paths = [committed, built].map((path) => relative(root, path));
  const { status } = spawnSync('git', ['--no-pager', 'diff', '--no-index', ...paths], {
    cwd: root,
    stdio: 'inherit',
  });
  if (status !== 0) {
    console.error(
      'The public API differs from api/. If that is meant, run `npm run api` and add a changeset.',
    );
    process.exit(1);
  }
  console.log('The public API is as api/ reports it.');
} else {
  rmSync(committed, { recursive: true, force: true });
  cpSync(built, committed, { recursive: true });
}
