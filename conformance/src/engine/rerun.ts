import type { Check } from './check.ts';
import { DEFAULTS, type Settings } from './settings.ts';

const NUMBERS = {
  seed: '--seed',
  runs: '--runs',
  timeout: '--timeout',
  slowTimeout: '--slow-timeout',
  maxReplySize: '--max-reply-size',
} as const;

/** The command that runs one check as this run did. `extra` holds the flags that only the command knows. */
export function rerunCommand(check: Check, settings: Settings, extra: readonly string[]): string {
  const words = ['quayside-conform', settings.url.href, '--only', check.id];
  for (const name of Object.keys(NUMBERS) as (keyof typeof NUMBERS)[]) {
    if (settings[name] !== DEFAULTS[name]) words.push(`${NUMBERS[name]}=${settings[name]}`);
  }
  for (const [name, value] of Object.entries(settings.flags)) words.push(`--${name}=${value}`);
  if (check.slow) words.push('--slow');
  if (settings.insecure) words.push('--insecure');
  return [...words, ...extra].map(shellWord).join(' ');
}

function shellWord(word: string): string {
  return /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;
}
