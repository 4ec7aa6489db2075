import { isHttpError } from '@quayside/http-core';
import { decodeJson } from '@quayside/http-core/codings';
import { fault } from '../codes.ts';
import { type Members, isMembers, setMember } from '../members.ts';
import { NestedFields, needsIndexes } from './field-names.ts';
import { type InputPart, invalidInput } from './issues.ts';
import { Misfit, below } from './misfit.ts';
import { forPreprocessor } from './preprocess.ts';
import { asList, asObject, revive } from './revive.ts';
import { isBlank, readScalar } from './scalars.ts';
import { type Branch, SchemaShape, choices, declares } from './shape.ts';
import { closestBranch } from './unions.ts';
import { checkRecognized, soleText, unwrap } from './wrappers.ts';

/** How a value was written: with types as in JSON, as XML, or as named strings such as a form or a query has. */
export type Notation = 'typed' | 'xml' | 'fields';

/** Where a value came from. `at` is the path to it within that part of the request. */
export interface Origin {
  readonly part: InputPart;
  readonly notation: Notation;
  readonly at?: readonly PropertyKey[];
}

/** A text that is known to be JSON, whatever else it could be taken for. */
export class JsonText {
  readonly text: string;

  constructor(text: string) {
    this.text = text;
  }
}

const ANY = SchemaShape.of({});

/**
 * Gives what a client sent the types that a schema wants. What does not fit is left as it came, for the schema
 * to reject. What the schema would take in a sense that the client may not have meant is refused here.
 */
export function convert(value: unknown, shape: SchemaShape, origin: Origin, maxDepth: number): unknown {
  if (origin.notation === 'typed') return revive(value, shape);
  try {
    return convertValue(value, shape, origin.notation === 'xml', maxDepth);
  } catch (error) {
    if (!(error instanceof Misfit)) throw error;
    throw invalidInput([[origin.part, { issues: [error] }, origin.at ?? []]]);
  }
}

/** `depthLeft` is the nesting still allowed. */
function convertValue(value: unknown, shape: SchemaShape, isXml: boolean, depthLeft: number): unknown {
  if (value instanceof JsonText) return fromJson(value.text, shape, depthLeft);
  const { preprocessor } = shape;
  if (preprocessor === undefined) return convertByType(value, shape, isXml, depthLeft);
  const sent = value instanceof NestedFields ? untyped(value, depthLeft) : value;
  return forPreprocessor(sent, preprocessor, () => convertByType(value, shape, isXml, depthLeft));
}

function convertByType(value: unknown, shape: SchemaShape, isXml: boolean, depthLeft: number): unknown {
  if (typeof value === 'string') return convertString(value, shape, isXml, depthLeft);
  if (value instanceof NestedFields) {
    if (shape.allowsAnyType || !shape.nests) return untyped(value, depthLeft);
    if (shape.lists.length === 0 || (shape.objects.length > 0 && !value.isList)) {
      return convertObject(value, shape, isXml, depthLeft);
    }
    return convertElements(value.toElements(shape.element(0)), shape, isXml, depthLeft);
  }
  if (shape.allowsAnyType || value === null || value === undefined) return value;
  if (isMembers(value)) {
    if (shape.objects.length > 0) return convertObject(value, shape, isXml, depthLeft);
    const text = isXml && shape.lists.length === 0 ? soleText(value) : undefined;
    if (text !== undefined) return convertByType(text, shape, isXml, depthLeft);
  }
  if (shape.lists.length === 0 || (value instanceof Blob && shape.hasType('file'))) return value;
  return convertElements(toElements(value, shape, isXml), shape, isXml, depthLeft);
}

function descend(depthLeft: number): number {
  if (depthLeft <= 0) throw fault('NESTING_TOO_DEEP', 'The fields are nested too deeply');
  return depthLeft - 1;
}

/** Nested fields where no schema says what they are. Their names alone make the lists and objects. */
function untyped(nested: NestedFields, depthLeft: number): unknown {
  return nested.isPlainList
    ? convertElements(nested.toElements(ANY), ANY, false, depthLeft)
    : convertMembers(nested.toMembers(ANY, {}), ANY, {}, false, descend(depthLeft));
}

function convertString(text: string, shape: SchemaShape, isXml: boolean, depthLeft: number): unknown {
  if (shape.allowsAnyType || shape.hasOnlyType('string')) return text;
  const scalar = readScalar(text, shape);
  if (scalar !== undefined) return scalar;
  if (!shape.nests) return text;
  if (shape.objects.length > 0) {
    if (isBlank(text)) return convertObject({}, shape, isXml, depthLeft);
    if (/^\s*\{/.test(text)) return fromJson(text, shape, depthLeft);
  }
  if (shape.lists.length === 0) return text;

  const element = shape.element(0);
  if (isXml && isBlank(text)) return asList([], shape);
  const isOneElement = element.allowsAnyType || readScalar(text, element) !== undefined;
  if (!isOneElement && element.preprocessor === undefined) {
    if (isBlank(text)) return asList([], shape);
    if (/^\s*\[/.test(text)) return fromJson(text, shape, depthLeft);
    // OpenAPI's `explode: false`. Where an element can hold a comma, the text is one element.
    if (!element.nests && !isXml) return convertElements(text.split(','), shape, isXml, depthLeft);
  }
  // Where a list may hold itself, one value that did not fit would be wrapped for ever.
  return element === shape ? text : convertElements([text], shape, isXml, depthLeft);
}

function fromJson(text: string, shape: SchemaShape, depthLeft: number): unknown {
  try {
    return revive(decodeJson(Buffer.from(text), null, depthLeft), shape);
  } catch (error) {
    if (!isHttpError(error) || error.code !== 'INVALID_JSON') throw error;
    throw new Misfit(error.message.replace('The body', 'It'));
  }
}

function toElements(value: unknown, shape: SchemaShape, isXml: boolean): readonly unknown[] {
  const element = shape.element(0);
  if (Array.isArray(value)) {
    // `m=1&m=2` may be one inner list or two.
    const isFlattened = !isXml && value.length > 1 && value.some((each) => typeof each === 'string');
    if (isFlattened && element.hasOnlyType('array')) throw needsIndexes();
    return value;
  }
  if (!isMembers(value)) return [value];
  const nested = isXml ? undefined : NestedFields.of(value);
  return nested?.isList && nested.fields.length > 0 ? nested.toElements(element) : unwrap(value, element);
}

function convertElements(
  sent: readonly unknown[],
  shape: SchemaShape,
  isXml: boolean,
  depthLeft: number,
): unknown {
  const inner = descend(depthLeft);
  const elements = sent.map((value, index) => {
    const element = shape.element(index);
    try {
      const converted = convertValue(value, element, isXml, inner);
      if (isMembers(value) && element.preprocessor === undefined) checkRecognized(converted, element);
      return converted;
    } catch (error) {
      throw below(index, error);
    }
  });
  return shape === ANY ? elements : asList(elements, shape);
}

function convertObject(
  sent: Members | NestedFields,
  shape: SchemaShape,
  isXml: boolean,
  depthLeft: number,
): unknown {
  const membersFor = (branch: Branch): Members => {
    if (sent instanceof NestedFields) return sent.toMembers(shape, branch);
    const mayNest = !isXml && Object.keys(sent).some((key) => !declares(branch, key) && /[.[]/.test(key));
    return mayNest ? NestedFields.of(sent).toMembers(shape, branch) : sent;
  };
  const branch = closestBranch(shape, membersFor);
  return asObject(convertMembers(membersFor(branch), shape, branch, isXml, descend(depthLeft)), branch);
}

function convertMembers(
  sent: Members,
  shape: SchemaShape,
  branch: Branch,
  isXml: boolean,
  depthLeft: number,
): Members {
  const converted: Members = {};
  for (const key of Object.keys(sent)) {
    const wanted = shape.member(branch, key);
    try {
      const value = convertValue(sent[key], wanted, isXml, depthLeft);
      if (
        !isBlank(sent[key]) ||
        !isMissing(value, wanted, isXml || branch.required?.includes(key) === true)
      ) {
        setMember(converted, key, value);
      }
    } catch (error) {
      throw below(key, error);
    }
  }
  return converted;
}

/** Whether an input that was left blank, and became this value, stands for a member that is not there. */
function isMissing(value: unknown, wanted: SchemaShape, keepsEmptyObject: boolean): boolean {
  if (wanted.allowsAnyType || wanted.preprocessor !== undefined) return false;
  if (typeof value !== 'string') return isMembers(value) && !keepsEmptyObject;
  // Whether a free string may be blank is for the schema to say. See `validateStrings`.
  return !wanted.branches.some(
    (branch) => branch.type === 'string' && (choices(branch)?.includes(value) ?? true),
  );
}
