import { resolve } from 'node:path';
import { UsageError } from './errors.ts';
import type { Flags } from './flags.ts';

const LOG_FORMATS = ['combined', 'json', 'off'] as const;

export interface ServeSettings {
  readonly folder: string;
  readonly port: number | undefined;
  readonly host: string | undefined;
  readonly listing: boolean;
  readonly spa: boolean;
  readonly compress: boolean;
  /** The paths of the two files. */
  readonly tls: { readonly cert: string; readonly key: string } | undefined;
  readonly log: (typeof LOG_FORMATS)[number];
}

/** Checks what follows `quayside serve`, without touching the disk. */
export function readSettings([folder = '.', extra]: string[], flags: Flags): ServeSettings {
  // An unset shell variable must not publish the working directory.
  if (folder === '') throw new UsageError('The name of the folder is empty');
  if (extra !== undefined) throw new UsageError(`One folder is expected, but there is also "${extra}"`);
  return {
    folder: resolve(folder),
    port: readPort(flags),
    host: flags.host?.replace(/^\[(.+)\]$/, '$1'),
    listing: 'listing' in flags,
    spa: 'spa' in flags,
    compress: 'compress' in flags,
    tls: readTls(flags),
    log: readLog(flags),
  };
}

function readPort({ port }: Flags): number | undefined {
  const text = (port ?? process.env.PORT ?? '').trim();
  if (text === '' && port === undefined) return undefined;
  if (/^\d+$/.test(text) && Number(text) <= 65_535) return Number(text);
  const source = port === undefined ? 'PORT' : '--port';
  throw new UsageError(`${source} must be a whole number from 0 to 65535, not "${text}"`);
}

function readTls({ cert, key }: Flags): ServeSettings['tls'] {
  if (cert !== undefined && key !== undefined) return { cert, key };
  if (cert !== undefined) throw new UsageError('--cert needs --key as well');
  if (key !== undefined) throw new UsageError('--key needs --cert as well');
  return undefined;
}

function readLog({ log = 'combined' }: Flags): ServeSettings['log'] {
  const format = LOG_FORMATS.find((each) => each === log);
  if (format === undefined) throw new UsageError(`--log must be combined, json or off, not "${log}"`);
  return format;
}
