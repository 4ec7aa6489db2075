// Compiles c/ into build/, or says in one line why it did not: everything works without the binary.
// `node compile.js --sanitize FILE` builds FILE with AddressSanitizer and UBSan, for the tests.
import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, realpathSync, renameSync, rmSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';

const sanitize = process.argv[2] === '--sanitize';
const output = sanitize
  ? process.argv[3]
  : join(import.meta.dirname, `build/${process.platform}-${process.arch}.node`);
const sources = readdirSync(join(import.meta.dirname, 'c')).map((name) =>
  join(import.meta.dirname, 'c', name),
);

const FLAGS = '-std=c11 -shared -fPIC -fvisibility=hidden -Wall -Wextra -Wconversion -Wshadow -Werror';
const RELEASE = '-O2 -s -fstack-protector-strong -U_FORTIFY_SOURCE -D_FORTIFY_SOURCE=2 -Wl,-z,relro,-z,now';
const SANITIZED = '-O1 -g -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all';

function upToDate() {
  const built = statSync(output, { throwIfNoEntry: false })?.mtimeMs ?? 0;
  return [import.meta.filename, ...sources].every((source) => statSync(source).mtimeMs < built);
}

/** Gives the reason for a failure. */
function compile() {
  if (process.platform !== 'linux') return 'it is for Linux only';
  const places = [
    join(dirname(realpathSync(process.execPath)), '../include/node'),
    '/usr/local/include/node',
    '/usr/include/node',
  ];
  const headers = places.find((folder) =>
    ['node_api.h', 'uv.h'].every((name) => existsSync(join(folder, name))),
  );
  if (headers === undefined) return "Node's C headers are not installed";
  mkdirSync(dirname(output), { recursive: true });
  // A running server has the old file mapped, so it is replaced and not overwritten.
  const temporary = `${output}.${process.pid}`;
  const flags = [
    ...`${FLAGS} ${sanitize ? SANITIZED : RELEASE}`.split(' '),
    '-isystem',
    headers,
    '-o',
    temporary,
  ];
  const [compiler, ...given] = (process.env.CC || 'cc').split(' ');
  const units = sources.filter((source) => source.endsWith('.c'));
  const { error, status } = spawnSync(compiler, [...given, ...flags, ...units], { stdio: 'inherit' });
  if (error !== undefined) return `there is no C compiler (${compiler})`;
  if (status !== 0) return `${compiler} failed`;
  renameSync(temporary, output);
  return undefined;
}

const reason = upToDate() ? undefined : compile();
if (reason !== undefined) {
  rmSync(output, { force: true });
  console.log(`The native transport was not built, since ${reason}. Servers will use Node's sockets.`);
  if (sanitize) process.exitCode = 1;
}
