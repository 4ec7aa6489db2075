import { createRequire } from 'node:module';
import { inspect } from 'node:util';
import { ConformanceError } from '../engine/errors.ts';
import { CHECK_FLAGS, SECTION_FLAGS, checkCommand } from './check-command.ts';
import { describeFlags } from './flags.ts';
import { LOAD_FLAGS, loadCommand } from './load-command.ts';
import { SERVER_FLAGS } from './server-flags.ts';
import type { Terminal } from './terminal.ts';

const USAGE = [
  `Usage: quayside-conform URL [flags]        Check an HTTP server against the RFCs
       quayside-conform load URL [flags]   Put it under load, and verify its replies
       quayside-conform --help | --version

Exits 0 when nothing fails, 1 when something does, and 2 when it could not run.
`,
  describeFlags('Checks', CHECK_FLAGS),
  describeFlags('What the server offers for deeper checks; a URL may be relative', SECTION_FLAGS),
  describeFlags('Load', LOAD_FLAGS),
  describeFlags('Both', SERVER_FLAGS),
].join('\n');

/** Runs the command, and gives its exit code. */
export async function main(argv: readonly string[], terminal: Terminal): Promise<number> {
  if (argv.includes('--help') || argv.includes('-h')) {
    terminal.stdout.write(USAGE);
    return 0;
  }
  if (argv.includes('--version')) {
    const { version } = createRequire(import.meta.url)('../../package.json') as { version: string };
    terminal.stdout.write(`${version}\n`);
    return 0;
  }
  try {
    return await (argv[0] === 'load' ? loadCommand(argv.slice(1), terminal) : checkCommand(argv, terminal));
  } catch (error) {
    // Anything else is a fault of ours, which deserves its stack and must not look like a failed check.
    const text = error instanceof ConformanceError ? error.message.replace(/\p{Cc}+/gu, ' ') : inspect(error);
    terminal.stderr.write(`quayside-conform: ${text}\n`);
    return 2;
  }
}
