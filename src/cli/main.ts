import { createRequire } from 'node:module';
import { CommandError, UsageError } from './errors.ts';
import { USAGE, parseCommandLine } from './flags.ts';
import { type ServeSettings, readSettings } from './settings.ts';
import { startStaticServer } from './static-server.ts';
import { stopOnSignal } from './stop.ts';

/** Runs the `quayside` command, and gives its exit code. */
export async function main(args: string[]): Promise<number> {
  for (const stream of [process.stdout, process.stderr]) stream.on('error', ignoreClosedPipe);
  try {
    await run(args);
    return 0;
  } catch (error) {
    if (!(error instanceof CommandError)) throw error;
    process.stderr.write(`quayside: ${error.message.replace(/\p{Cc}+/gu, ' ')}\n`);
    return error.exitCode;
  }
}

async function run(args: string[]): Promise<void> {
  const { positionals, flags } = parseCommandLine(args);
  const [command, ...rest] = positionals;
  if ('version' in flags) {
    const { version } = createRequire(import.meta.url)('../../package.json') as { version: string };
    process.stdout.write(`${version}\n`);
  } else if ('help' in flags || args.length === 0 || command === 'help') {
    process.stdout.write(USAGE);
  } else if (command === 'serve') {
    await serveUntilStopped(readSettings(rest, flags));
  } else {
    const problem = command === undefined ? 'The command is missing' : `Unknown command "${command}"`;
    throw new UsageError(`${problem}; try quayside serve`);
  }
}

async function serveUntilStopped(settings: ServeSettings): Promise<void> {
  const server = await startStaticServer(settings);
  const stopped = stopOnSignal(server);
  // A JSON log has standard output to itself, so that every line of it parses.
  const output = settings.log === 'json' ? process.stderr : process.stdout;
  output.write(`Serving ${settings.folder} at ${server.url}\n`);
  await stopped;
}

/** A reader of the log that leaves, such as `head`, is no reason to stop serving. */
function ignoreClosedPipe(error: NodeJS.ErrnoException): void {
  if (error.code !== 'EPIPE') throw error;
}
