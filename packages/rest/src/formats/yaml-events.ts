import type { HttpError } from '@quayside/http-core';
import { EVENT_ID, type Event, SCALAR_STYLE, YAMLException, parseEvents } from 'js-yaml';
import { type FaultCode, faultAt } from '../codes.ts';
import { checkParsedCount } from './format.ts';

/** Events, and the text that their offsets are in. */
export interface ParsedYaml {
  readonly source: string;
  readonly events: readonly Event[];
}

// The parser holds an event of some 150 bytes for each node, and a node can be as short as two bytes of YAML.
// These indicators separate nodes, so counting them bounds the memory before parsing.
const INDICATOR = /[,[{]|[-?:](?=[\s,\]}])|\.\.\./g;
// The parser also holds a piece for each line of a scalar, so lines are counted too.
const LINE_BREAK = /\r\n?|\n/g;

const BEFORE_CLOSER = /(?<![^\r\n]) *(?=[\]}])/g;

export function parseYaml(source: string, maxDepth: number): ParsedYaml {
  checkMatches(source, INDICATOR);
  checkMatches(source, LINE_BREAK);
  // Allow 3 more levels, because the parser's depth also counts scalars and keys that it parses tentatively.
  const parse = (text: string): ParsedYaml => ({
    source: text,
    events: parseEvents(text, { maxDepth: maxDepth + 3 }),
  });
  try {
    return parseLeniently(source, parse);
  } catch (error) {
    if (!(error instanceof YAMLException)) throw error;
    const { buffer = source, position = 0 } = error.mark ?? {};
    if (error.reason.includes('maxDepth')) throw tooDeep(maxDepth, buffer, position);
    throw faultAtOffset('INVALID_YAML', `The body is not YAML: ${error.reason}`, buffer, position);
  }
}

function checkMatches(source: string, pattern: RegExp): void {
  const search = new RegExp(pattern);
  for (let count = 1; search.test(source); count++) checkParsedCount(count);
}

/**
 * People put a closing bracket right under its key, as in JSON. Most readers allow that, but YAML 1.2
 * wants it further in. So those lines get one more space, except where they are the text of a block.
 */
function parseLeniently(source: string, parse: (text: string) => ParsedYaml): ParsedYaml {
  try {
    return parse(source);
  } catch (error) {
    if (!(error instanceof YAMLException) || error.reason !== 'deficient indentation') throw error;
  }
  const trial = source.replace(BEFORE_CLOSER, '$& ');
  let mended = '';
  let done = 0;
  for (const event of parse(trial).events) {
    if (event.type !== EVENT_ID.SCALAR) continue;
    if (event.style !== SCALAR_STYLE.LITERAL_BLOCK && event.style !== SCALAR_STYLE.FOLDED_BLOCK) continue;
    const block = trial.slice(event.valueStart, event.valueEnd);
    mended += trial.slice(done, event.valueStart) + block.replace(BEFORE_CLOSER, (spaces) => spaces.slice(1));
    done = event.valueEnd;
  }
  return parse(mended + trial.slice(done));
}

export function tooDeep(maxDepth: number, source: string, offset: number): HttpError {
  return faultAtOffset(
    'NESTING_TOO_DEEP',
    `The body is nested deeper than ${maxDepth} levels`,
    source,
    offset,
  );
}

export function faultAtOffset(code: FaultCode, reason: string, source: string, offset: number): HttpError {
  const lines = source.slice(0, offset).split(LINE_BREAK);
  return faultAt(code, reason, { line: lines.length, column: (lines.at(-1)?.length ?? 0) + 1 });
}
