import { parseArgs } from 'node:util';
import { UsageError } from './errors.ts';

interface Flag {
  readonly type: 'string' | 'boolean';
  readonly short?: string;
  /** The placeholder for its value in the usage. */
  readonly value?: string;
  readonly help: string;
}

const FLAGS = {
  port: {
    type: 'string',
    short: 'p',
    value: 'N',
    help: 'The port; 0 picks a free one (default: $PORT, or 3000)',
  },
  host: {
    type: 'string',
    value: 'ADDRESS',
    help: '0.0.0.0 or :: lets other machines in (default: 127.0.0.1)',
  },
  listing: { type: 'boolean', help: 'List a folder that has no index.html' },
  spa: { type: 'boolean', help: 'Send index.html when a browser navigates to a missing path' },
  compress: { type: 'boolean', help: 'Compress text with Brotli or gzip' },
  cert: { type: 'string', value: 'FILE', help: 'Serve HTTPS and HTTP/2 with this PEM certificate chain' },
  key: { type: 'string', value: 'FILE', help: 'The PEM private key of the certificate' },
  log: { type: 'string', value: 'FORMAT', help: 'The access log: combined, json or off (default: combined)' },
  help: { type: 'boolean', short: 'h', help: 'Show this text' },
  version: { type: 'boolean', short: 'v', help: 'Show the version' },
} as const satisfies Record<string, Flag>;

/** The flags that were given. A switch has the empty string. */
export type Flags = Partial<Record<keyof typeof FLAGS, string>>;

export const USAGE = `Usage: quayside serve [dir] [flags]

Serves the files under dir, or under the current folder, until Ctrl-C.

${Object.entries<Flag>(FLAGS).map(describe).join('\n')}
`;

function describe([name, { short, value = '', help }]: [string, Flag]): string {
  return `  ${short === undefined ? '   ' : `-${short},`} ${`--${name} ${value}`.padEnd(15)} ${help}`;
}

/** Splits a command line. The strict mode of `parseArgs` is not used, as its errors run to several lines. */
export function parseCommandLine(args: string[]): { positionals: string[]; flags: Flags } {
  const { positionals, tokens } = parseArgs({ args, options: FLAGS, strict: false, tokens: true });
  const flags: Flags = {};
  for (const token of tokens.filter((each) => each.kind === 'option')) {
    if (!Object.hasOwn(FLAGS, token.name)) throw new UsageError(`Unknown flag ${token.rawName}`);
    const name = token.name as keyof Flags;
    const { type, value: placeholder }: Flag = FLAGS[name];
    const value = token.value ?? '';
    const tookNextFlag = !token.inlineValue && /^-\D/.test(value);
    if (type === 'boolean' && token.inlineValue) throw new UsageError(`--${name} takes no value`);
    if (type === 'string' && (value === '' || tookNextFlag)) {
      throw new UsageError(`--${name} needs a value: --${name} ${placeholder}`);
    }
    flags[name] = value;
  }
  return { positionals, flags };
}
