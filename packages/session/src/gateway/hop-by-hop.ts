import type { Field } from '@quayside/http-core';
import { isConnectionSpecific } from '@quayside/http-core/host';

// RFC 9110 §7.6.1, and the two fields that are addressed to a proxy (§11.7).
function isHopByHop(name: string): boolean {
  return isConnectionSpecific(name) || name === 'proxy-authenticate' || name === 'proxy-authorization';
}

const NONE: ReadonlySet<string> = new Set();

/** The lines that may go on to the next hop, less those whose lower-case name is in `dropped`. */
export function endToEnd(lines: readonly Field[], dropped = NONE): Field[] {
  const kept: Field[] = [];
  let listed: Set<string> | undefined;
  for (const line of lines) {
    const name = line[0].toLowerCase();
    if (name === 'connection') {
      for (const member of line[1].toLowerCase().split(',')) {
        if (!isHopByHop(member.trim())) (listed ??= new Set()).add(member.trim());
      }
    } else if (!isHopByHop(name) && !dropped.has(name)) {
      kept.push(line);
    }
  }
  return listed === undefined ? kept : kept.filter(([name]) => !listed.has(name.toLowerCase()));
}
