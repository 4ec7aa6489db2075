import { is } from '@quayside/http-core/options';
import { DEFAULTS, RULES } from '../engine/settings.ts';
import type { DialOptions } from '../wire/dial.ts';
import type { Arguments, Flags } from './flags.ts';
import { withStartedServer } from './started-server.ts';
import { readText } from './text-files.ts';

const START_TIMEOUT = 30_000;

/** The flags that say how to reach the server, which both commands take. */
export const SERVER_FLAGS = {
  start: {
    value: 'COMMAND',
    help: 'Start the server with this shell command, wait for it, and stop it afterwards',
  },
  'start-timeout': { value: 'MS', help: `How long to wait for it to listen (default ${START_TIMEOUT})` },
  timeout: { value: 'MS', help: `The longest wait for a reply (default ${DEFAULTS.timeout})` },
  ca: { value: 'FILE', help: 'Trust the certificates in this PEM file' },
  insecure: { help: 'Accept any certificate' },
} satisfies Flags;

type ServerArguments = Arguments<keyof typeof SERVER_FLAGS>;

export async function dialOptions(args: ServerArguments): Promise<DialOptions> {
  const ca = args.text('ca');
  return {
    timeout: args.number('timeout', RULES.timeout) ?? DEFAULTS.timeout,
    insecure: args.has('insecure'),
    ca: ca === undefined ? undefined : await readText(ca, 'the certificates in'),
  };
}

/** Does `work`, with the server running around it if --start was given. */
export function withServer<T>(args: ServerArguments, work: () => Promise<T>): Promise<T> {
  const command = args.text('start');
  const startTimeout = args.number('start-timeout', is.duration) ?? START_TIMEOUT;
  return command === undefined ? work() : withStartedServer({ command, url: args.url(), startTimeout }, work);
}

/** Those of these flags that a rerun needs, and that the settings of a run do not hold. */
export function rerunFlags(args: ServerArguments): string[] {
  return (['ca', 'start', 'start-timeout'] as const).flatMap((name) => {
    const value = args.text(name);
    return value === undefined ? [] : [`--${name}`, value];
  });
}
