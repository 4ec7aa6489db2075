import { dump } from 'js-yaml';
import { asData } from './json-writer.ts';

/** Writes YAML 1.2 in which a string is also a string to a reader of 1.1: `no` and `12:30` get quotes. */
export function writeYaml(value: unknown): string {
  return dump(asData(value), { lineWidth: -1, quoteStyle: 'double', noRefs: true });
}
