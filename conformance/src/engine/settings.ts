import { checkOptions, is, withDefaults, type Rules } from '@quayside/http-core/options';
import { ConformanceError } from './errors.ts';

export interface ConformOptions {
  /** Run only these sections. */
  sections?: readonly string[];
  /** Run only the checks with these ids, in which `*` matches anything. */
  only?: readonly string[];
  /** Leave out the checks with these ids, in which `*` matches anything. */
  exclude?: readonly string[];
  /** Ids of known failures, which do not make the run fail. */
  known?: readonly string[];
  /** The flags of sections by name, such as `{ fixtures: '/test/' }`. */
  flags?: Readonly<Record<string, string>>;
  /** The seed of the property checks. Default 9112. */
  seed?: number;
  /** How many cases each property check tries. Default 30. */
  runs?: number;
  /** How many checks run at once. Default 6. */
  concurrency?: number;
  /** The longest wait for the server, in ms. A whole check may take ten times this. Default 3000. */
  timeout?: number;
  /** The most that one connection may receive, in bytes. Default 64 MiB. */
  maxReplySize?: number;
  /** Also run the checks that wait for the server's timeouts. */
  slow?: boolean;
  /** How long those checks wait, in ms. Default 120000. */
  slowTimeout?: number;
  /** Accept any TLS certificate. */
  insecure?: boolean;
  /** The certificates to trust, as PEM. */
  ca?: string;
}

export type Settings = Required<Omit<ConformOptions, 'ca'>> & { url: URL; ca: string | undefined };

/** A command-line flag that a section adds, such as the URL of a file to ask for. */
export interface SectionFlag {
  /** The placeholder in the usage. A `URL` is validated before the run, and may be relative. */
  value: 'URL' | 'TEXT';
  help: string;
}

export const DEFAULTS: Omit<Settings, 'url'> = {
  sections: [],
  only: [],
  exclude: [],
  known: [],
  flags: {},
  seed: 9112,
  runs: 30,
  concurrency: 6,
  timeout: 3000,
  maxReplySize: 64 * 1024 * 1024,
  slow: false,
  slowTimeout: 120_000,
  insecure: false,
  ca: undefined,
};

const A_DAY = 86_400_000;

export const RULES: Rules<ConformOptions> = {
  sections: is.listOf(is.string),
  only: is.listOf(is.string),
  exclude: is.listOf(is.string),
  known: is.listOf(is.string),
  flags: is.rule(
    'an object of strings',
    (value) => is.object.accepts(value) && Object.values(Object(value)).every(is.string.accepts),
  ),
  seed: is.integer(0, 2 ** 31 - 1),
  runs: is.integer(1, 100_000),
  concurrency: is.integer(1, 256),
  timeout: is.integer(1, A_DAY),
  maxReplySize: is.integer(1),
  slow: is.boolean,
  slowTimeout: is.integer(1, A_DAY),
  insecure: is.boolean,
  ca: is.string,
};

export function resolveOptions(options: ConformOptions): Omit<Settings, 'url'> {
  checkOptions('@quayside/conformance', options, RULES);
  return withDefaults(DEFAULTS, options);
}

export function resolveSettings(
  url: string | URL,
  options: ConformOptions,
  sections: readonly { flags?: Record<string, SectionFlag> }[],
): Settings {
  const settings: Settings = { ...resolveOptions(options), url: parseUrl(url) };
  const offered = new Map(sections.flatMap(({ flags = {} }) => Object.entries(flags)));
  for (const [name, value] of Object.entries(settings.flags)) {
    const flag = offered.get(name);
    if (!flag) throw new ConformanceError('INVALID_ARGUMENT', `No section has a flag named ${name}`);
    if (flag.value === 'URL') parseUrl(value.replace(/^ws(?=s?:)/i, 'http'), settings.url);
  }
  return settings;
}

export function parseUrl(text: string | URL, base?: URL): URL {
  const url = URL.canParse(String(text), base?.href) ? new URL(text, base) : undefined;
  if (url?.protocol !== 'http:' && url?.protocol !== 'https:') {
    throw new ConformanceError(
      'INVALID_URL',
      `"${String(text)}" is not a URL that starts with http:// or https://`,
    );
  }
  if (url.username || url.password) {
    throw new ConformanceError(
      'INVALID_URL',
      'A URL with credentials is not supported: reports would show them',
    );
  }
  url.hash = '';
  return url;
}
