import { misuse } from '@quayside/http-core/host';
import type * as native from '@quayside/native';
import type { Settings } from '../connection/settings.ts';
import { setupError } from '../setup-errors.ts';
import type { Adopt } from '../transport/direct.ts';
import { LISTEN_RULES, type ListenOptions } from './address.ts';

/** Gives the way to put a connection on the native transport, or `undefined` where a listener is to use Node's. */
export async function chooseTransport(
  options: ListenOptions,
  { directIo }: Settings,
): Promise<Adopt | undefined> {
  const wanted = options.transport ?? defaultTransport();
  const obstacle = (!directIo && '"directIo: false"') || (options.tls && '"tls"') || (options.h2c && '"h2c"');
  // The environment speaks for all the listeners of a process, so it does not rule out those that must use Node's.
  if (obstacle && options.transport === 'native') throw unavailable(`it cannot go with ${obstacle}`);
  if (obstacle || wanted === 'node') return undefined;
  try {
    const sockets = (await importOptional('@quayside/native')).loadSockets();
    return (await import('../transport/native.ts')).nativeAdopter(sockets);
  } catch (cause) {
    if (wanted === 'auto') return undefined;
    const { code = '', message } = cause as NodeJS.ErrnoException;
    throw unavailable(
      code.endsWith('MODULE_NOT_FOUND') ? '@quayside/native is not installed' : message,
      cause,
    );
  }
}

export function unavailable(reason: string, cause?: unknown): Error {
  return setupError('NATIVE_UNAVAILABLE', `The native transport cannot be used: ${reason}`, cause);
}

function defaultTransport(): string {
  const value = process.env.QUAYSIDE_TRANSPORT?.trim() || 'auto';
  if (LISTEN_RULES.transport.accepts(value)) return value;
  throw misuse(
    'INVALID_OPTION',
    `QUAYSIDE_TRANSPORT must be ${LISTEN_RULES.transport.expected}, not ${JSON.stringify(value)}`,
  );
}

/** A bundler leaves alone a name that it cannot see, and so does not look for a package that may be absent. */
function importOptional(name: string): Promise<typeof native> {
  return import(/* webpackIgnore: true */ /* @vite-ignore */ name);
}
