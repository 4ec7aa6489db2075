import { attributesOf } from '../formats/xml-reader.ts';
import { type Members, isMembers } from '../members.ts';
import { Misfit } from './misfit.ts';
import { isBlank } from './scalars.ts';
import type { SchemaShape } from './shape.ts';

const TEXT = '#text';

function childrenOf(members: Members): string[] {
  const attributes = attributesOf(members);
  return Object.keys(members).filter((key) => !attributes.has(key));
}

/** The text of an XML element that has attributes and no children, as `<price currency="EUR">5</price>`. */
export function soleText(members: Members): unknown {
  const children = childrenOf(members);
  return children.length === 1 && children[0] === TEXT ? members[TEXT] : undefined;
}

/**
 * The elements of a list that came as one XML element. That is either the list's only element, or a wrapper
 * around them all, as in `<tags count="2"><tag>a</tag><tag>b</tag></tags>`.
 */
export function unwrap(members: Members, element: SchemaShape): readonly unknown[] {
  const [child, ...others] = childrenOf(members);
  const declaresSome = (value: unknown): boolean =>
    isMembers(value) && Object.keys(value).some((key) => element.declares(key));
  if (child === undefined) {
    // `<lines total="0"/>`, or `<lines type="array"/>` as Rails writes it
    const saysEmpty = Object.values(members).some((value) => value === '0' || value === 'array');
    const isRecord = element.objects.some(({ properties }) => properties === undefined);
    return saysEmpty && !isRecord && !declaresSome(members) ? [] : [members];
  }
  if (child === TEXT || others.length > 0 || element.declares(child))
    return [checkHidesNoRows(members, element)];

  const inner = [members[child]].flat();
  if (element.objects.length === 0 || inner.some(declaresSome)) return inner;
  if (declaresSome(members) || inner.some((each) => typeof each !== 'object' && !isBlank(each)))
    return [members];
  if (element.objects.every(({ properties }) => properties !== undefined)) return inner;
  // A record takes any name, so only the depth of its values can tell it from a wrapper.
  if (!resembles(members, element)) return inner;
  const isTyped = element.objects.every((branch) => !element.member(branch, child).allowsAnyType);
  if (isTyped && resembles(inner[0], element) && !isBlank(inner[0])) {
    throw new Misfit(`"${child}" may be an element of this list, or a member of its only element`);
  }
  return isTyped || inner.length === 1 ? [members] : inner;
}

/** Whether a value nests as the shape does, judged by first members and to a small depth. */
function resembles(value: unknown, shape: SchemaShape, depthLeft = 8): boolean {
  if (shape.allowsAnyType || depthLeft === 0 || value === null || isBlank(value)) return true;
  const isElement = (each: unknown): boolean =>
    shape.lists.length > 0 && resembles(each, shape.element(0), depthLeft - 1);
  if (Array.isArray(value)) return isElement(value[0]);
  if (!isMembers(value) || soleText(value) !== undefined) return !shape.nests || isElement(value);
  const [child = ''] = childrenOf(value);
  const [record] = shape.objects.filter(({ properties }) => properties === undefined);
  if (record !== undefined) return resembles(value[child], shape.member(record, child), depthLeft - 1);
  if (shape.objects.length > 0) return Object.keys(value).some((key) => shape.declares(key));
  return isElement(value) || isElement([value[child]].flat()[0]);
}

/** A wrapper that also has children such as `<total>` would pass for one element, and its rows would be lost. */
function checkHidesNoRows(members: Members, element: SchemaShape): Members {
  for (const [key, value] of Object.entries(members)) {
    if (element.declares(key) || !Array.isArray(value)) continue;
    if (value.some((row) => isMembers(row) && Object.keys(row).some((name) => element.declares(name)))) {
      throw new Misfit(`A list holds its elements and nothing else, but "${key}" has others beside it`);
    }
  }
  return members;
}

/** Refuses an element of which the schema would keep nothing: it is some other structure, such as a wrapper. */
export function checkRecognized(value: unknown, element: SchemaShape): void {
  if (!isMembers(value) || element.objects.length === 0) return;
  const keys = Object.keys(value);
  if (keys.length > 0 && !keys.some((key) => element.constrains(key))) {
    throw new Misfit('It has none of the members that an element of this list can have');
  }
}
