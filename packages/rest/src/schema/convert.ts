import { fault } from '../codes.ts';
import { type Members, isMembers, setMember } from '../members.ts';
import { groupByIndex, groupByName } from './brackets.ts';
import { type Branch, type Shape, choices, declares } from './shape.ts';

const NUMBER = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;
const INTEGER = /^[+-]?\d+$/;
const BOOLEANS = new Map([
  ['true', true],
  ['false', false],
  ['1', true],
  ['0', false],
  // What a checkbox sends.
  ['on', true],
  ['off', false],
]);

/**
 * Gives the strings of a query, a form or XML the types that a schema wants. What does not fit is
 * left as it came, for the schema to reject in its own words. `room` is the nesting still allowed.
 */
export function convert(value: unknown, shape: Shape, room: number): unknown {
  if (shape.isOpen) return value;
  if (typeof value === 'string') return convertString(value, shape, room);
  if (value === null && shape.names('null')) return null;
  if (isMembers(value) && shape.names('object')) {
    return convertMembers(value, shape, closestBranch(value, shape), descend(room));
  }
  return value === null || value === undefined ? value : convertList(value, shape, room);
}

function descend(room: number): number {
  if (room <= 0) throw fault('NESTING_TOO_DEEP', 'The fields are nested too deeply');
  return room - 1;
}

function convertString(text: string, shape: Shape, room: number): unknown {
  if (takes(shape, 'string', text)) return text;
  const word = text.trim().toLowerCase();
  const number = readNumber(word);
  if (number !== undefined && (takes(shape, 'number', number) || takes(shape, 'integer', number))) {
    return number;
  }
  if (shape.names('boolean') && BOOLEANS.has(word)) return BOOLEANS.get(word);
  if (shape.names('null') && (word === '' || word === 'null')) return null;
  if (word === '' && shape.names('object')) return {};
  return convertList(text, shape, room);
}

function takes(shape: Shape, type: string, value: unknown): boolean {
  return shape.branches.some((branch) => branch.type === type && (choices(branch)?.includes(value) ?? true));
}

function readNumber(word: string): number | undefined {
  if (!NUMBER.test(word)) return undefined;
  const number = Number(word);
  // A long id must not silently become its neighbour. Digits that come back as they went are safe.
  const exact = !INTEGER.test(word) || Number.isSafeInteger(number) || String(number) === word;
  return exact && Number.isFinite(number) ? number : undefined;
}

function convertList(value: unknown, shape: Shape, room: number): unknown {
  const branch = shape.branches.find(({ type }) => type === 'array');
  if (branch === undefined) return value;
  const elements = toElements(value, shape.element(branch, 0), shape);
  const inner = descend(room);
  return elements?.map((element, index) => convert(element, shape.element(branch, index), inner)) ?? value;
}

function toElements(value: unknown, element: Shape, list: Shape): readonly unknown[] | undefined {
  if (Array.isArray(value)) return value;
  if (isMembers(value)) return groupByIndex(value) ?? unwrap(value, element) ?? [value];
  const isBlank = typeof value === 'string' && value.trim() === '';
  if (isBlank && !element.isOpen && !element.names('null') && !takes(element, 'string', value)) return [];
  // Where a list may hold itself, one value that did not fit would be wrapped for ever.
  return element === list ? undefined : [value];
}

/** XML often puts a list in an element of its own: `<tags><tag>a</tag><tag>b</tag></tags>`. */
function unwrap(members: Members, element: Shape): unknown[] | undefined {
  const [key, ...others] = Object.keys(members);
  if (key === undefined || others.length > 0) return undefined;
  const inner = members[key];
  const holdsObjects = element.names('object');
  if (holdsObjects && (element.governs(key) || typeof inner !== 'object')) return undefined;
  return Array.isArray(inner) ? inner : [inner];
}

/** Of a union of objects, the alternative whose fixed members match and which declares the most. */
function closestBranch(members: Members, shape: Shape): Branch {
  if (shape.branches.length === 1) return shape.branches[0] ?? {};
  const score = (branch: Branch): number => {
    let sum = branch.required?.every((key) => Object.hasOwn(members, key)) === false ? -0.5 : 0;
    for (const key of Object.keys(branch.properties ?? {})) {
      if (!Object.hasOwn(members, key)) continue;
      const fits = shape
        .member(branch, key)
        .branches.some((part) => choices(part)?.some((choice) => String(choice) === members[key]) ?? true);
      sum += fits ? 1 : -1000;
    }
    return sum;
  };
  const objects = shape.branches.filter(({ type }) => type === 'object');
  return objects.reduce((best, branch) => (score(branch) > score(best) ? branch : best));
}

function convertMembers(sent: Members, shape: Shape, branch: Branch, room: number): Members {
  const members = groupByName(sent, (key) => declares(branch, key));
  const converted: Members = {};
  for (const key of Object.keys(members)) {
    const wanted = shape.member(branch, key);
    const value = convert(members[key], wanted, room);
    // A form sends an input that was left blank as an empty string.
    if (value === '' && !wanted.isOpen && !takes(wanted, 'string', '')) continue;
    setMember(converted, key, value);
  }
  return converted;
}
