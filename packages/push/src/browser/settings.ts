import { linkMisuse } from './errors.ts';
import type { LinkOptions } from './types.ts';

const DEFAULTS = {
  reconnectInterval: 250,
  maxReconnectInterval: 10_000,
  maxRetries: Infinity,
  connectTimeout: 10_000,
  maxQueueSize: 4 * 1024 * 1024,
  protocols: [] as readonly string[],
  shouldReconnect: (code: number, _reason: string) => code !== 1000 && code !== 1008 && code < 3000,
};

export type LinkSettings = LinkOptions &
  typeof DEFAULTS & { readonly WebSocket: NonNullable<LinkOptions['WebSocket']> };

type Rule = readonly [expected: string, test: (value: unknown) => boolean];

const FUNCTION: Rule = ['a function', (value) => typeof value === 'function'];
const POSITIVE: Rule = ['a number above 0', (value) => typeof value === 'number' && value > 0];
const isToken = (value: unknown): boolean => typeof value === 'string' && /^[\w!#$%&'*+.^`|~-]+$/.test(value);

const RULES: Record<keyof LinkOptions, Rule> = {
  WebSocket: FUNCTION,
  protocols: ['a list of tokens', (value) => Array.isArray(value) && value.every(isToken)],
  lastEventId: ['a string', (value) => typeof value === 'string'],
  reconnectInterval: POSITIVE,
  maxReconnectInterval: POSITIVE,
  maxRetries: ['a number from 0 up', (value) => typeof value === 'number' && value >= 0],
  connectTimeout: POSITIVE,
  idleTimeout: POSITIVE,
  maxQueueSize: POSITIVE,
  shouldReconnect: FUNCTION,
  onState: FUNCTION,
  signal: ['an AbortSignal', (value) => value instanceof AbortSignal],
};

export function linkSettings(options: LinkOptions): LinkSettings {
  const given = Object.entries(options).filter(([, value]) => value !== undefined);
  for (const [name, value] of given) {
    if (!Object.hasOwn(RULES, name)) throw linkMisuse('INVALID_OPTION', `connect() has no option "${name}"`);
    const [expected, test] = RULES[name as keyof LinkOptions];
    if (!test(value)) throw linkMisuse('INVALID_OPTION', `The option "${name}" must be ${expected}`);
  }
  const WebSocket = options.WebSocket ?? (globalThis as LinkOptions).WebSocket;
  if (WebSocket === undefined) {
    throw linkMisuse('INVALID_OPTION', 'There is no global WebSocket here, so pass one as "WebSocket"');
  }
  return { ...DEFAULTS, ...Object.fromEntries(given), WebSocket };
}
