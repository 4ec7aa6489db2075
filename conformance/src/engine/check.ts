import type { Probe } from './probe.ts';
import type { SectionFlag } from './settings.ts';

/** One requirement. It passes by returning, and otherwise throws through the functions of `verdict.ts`. */
export interface Check {
  /** `<section>.<name>`. Baselines hold it, so it never changes. */
  id: string;
  title: string;
  /** Where the requirement is written, such as `RFC 9112 §3.2`. */
  spec: string;
  /** A breach of a MUST fails, and a breach of a SHOULD warns. */
  level: 'MUST' | 'SHOULD';
  /** It waits for a timeout of the server, so it runs only with `--slow`. */
  slow?: boolean;
  /** It speaks HTTP/2. Every other check needs HTTP/1.1. */
  http2?: boolean;
  run(probe: Probe): Promise<void>;
}

export interface Section {
  name: string;
  title: string;
  flags?: Record<string, SectionFlag>;
  checks: readonly Check[];
}

export function must(id: string, spec: string, title: string, run: Check['run']): Check {
  return { id, title, spec, level: 'MUST', run };
}

export function should(id: string, spec: string, title: string, run: Check['run']): Check {
  return { id, title, spec, level: 'SHOULD', run };
}
