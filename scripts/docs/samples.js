import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { toolPath } from '../tools.js';
import { root } from '../workspaces.js';

const EXTENSIONS = new Map([
  ...['ts', 'mts', 'cts', 'js', 'mjs', 'cjs'].map((tag) => [tag, tag]),
  ['typescript', 'ts'],
  ['javascript', 'js'],
]);
const OTHER_LANGUAGES = new Set(
  'sh console text json yaml xml csv html css http nginx ini dockerfile mermaid'.split(' '),
);
/** What changes the types of a whole program, and so would leak from one sample into another. */
const AMBIENT = /^\s*(declare (module|global)\b|\/\/\/ <reference)/m;

/** Type-checks the TypeScript and JavaScript blocks of these pages, each as a module, against the build. */
export function checkSamples(pages) {
  const blocks = pages.flatMap(({ path, blocks }) => blocks.map((block) => ({ ...block, path })));
  const samples = blocks.filter((block) => EXTENSIONS.has(languageOf(block)));
  const alone = samples.filter(({ code }) => AMBIENT.test(code));
  const programs = [samples.filter((sample) => !alone.includes(sample)), ...alone.map((sample) => [sample])];
  return {
    count: samples.length,
    faults: [...blocks.flatMap(findEscapes), ...programs.filter(({ length }) => length > 0).flatMap(compile)],
  };
}

function languageOf({ info }) {
  return info.split(/\s/)[0].toLowerCase();
}

function findEscapes(block) {
  const { path, line, code } = block;
  const fault = (message) => [{ path, line, message }];
  const language = languageOf(block);
  if (EXTENSIONS.has(language)) {
    return /@ts-(nocheck|ignore)/.test(code) ? fault('A sample may not turn the type checker off') : [];
  }
  if (!OTHER_LANGUAGES.has(language)) {
    return fault(`Tag this block as one of: ts, js, ${[...OTHER_LANGUAGES].join(', ')}`);
  }
  return language === 'text' && /^import .* from '/m.test(code) ? fault('This is code: tag it as ts') : [];
}

function compile(samples) {
  // Inside the repository, so that a sample's imports find the workspaces and `quayside` itself.
  mkdirSync(join(root, '.cache'), { recursive: true });
  const folder = mkdtempSync(join(root, '.cache/samples-'));
  try {
    writeProject(folder, samples);
    const { status, stdout, stderr } = spawnSync(
      process.execPath,
      [toolPath('typescript', 'tsc'), '--pretty', 'false'],
      { cwd: folder, encoding: 'utf8' },
    );
    if (status === 0) return [];
    const errors = [...stdout.matchAll(/^(\d+)\/.*?\((\d+),\d+\): error (.*(?:\n .*)*)/gm)];
    if (errors.length === 0) throw new Error(`tsc failed outside the samples:\n${stdout}${stderr}`);
    return errors.map(([, index, line, message]) => {
      const sample = samples[index];
      return { path: sample.path, line: sample.line + Number(line), message };
    });
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/** A block tagged `ts file=PATH` is checked as if it lay at that path, for its relative imports. */
function writeProject(folder, samples) {
  const files = samples.map((sample, index) => {
    const name = /\bfile=(\S+)/.exec(sample.info)?.[1] ?? `sample.${EXTENSIONS.get(languageOf(sample))}`;
    const file = join(folder, String(index), name);
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, sample.code);
    return file;
  });
  const compilerOptions = {
    noEmit: true,
    declaration: false,
    declarationMap: false,
    allowJs: true,
    checkJs: true,
    moduleDetection: 'force',
    rootDir: root,
    rootDirs: [root, ...samples.map((_, index) => join(folder, String(index)))],
  };
  const project = { extends: join(root, 'tsconfig.base.json'), compilerOptions, files, include: [] };
  writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify(project));
}
