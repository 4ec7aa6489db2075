import { hasToken } from '../model/fields.ts';
import type { Reply } from '../model/reply.ts';

/**
 * Adds names to the `Vary` of a reply, each once, and keeps those that are there.
 *
 * @example
 * return vary(json(greeting), 'Accept-Language');
 */
export function vary(answer: Reply, ...names: readonly string[]): Reply {
  const before = answer.headers.get('vary') ?? '';
  let value = before;
  for (const name of names) {
    if (value !== '' && lists(value.toLowerCase(), name.toLowerCase())) continue;
    value = value === '' || name === '*' ? name : `${value}, ${name}`;
  }
  return value === before ? answer : answer.with({ headers: { Vary: value } });
}

// A search of the whole value is far cheaper than splitting it, and mostly settles the question.
function lists(value: string, name: string): boolean {
  return (value.includes('*') && hasToken(value, '*')) || (value.includes(name) && hasToken(value, name));
}
