import { type Members, isMembers, setMember } from '../members.ts';
import { xml } from '../formats/built-in.ts';
import type { Format } from '../formats/format.ts';
import { JsonText, type Notation } from '../schema/convert.ts';
import { type SchemaShape, declares } from '../schema/shape.ts';

export function notationOf(format: Format | undefined): Notation {
  return format?.stringsOnly !== true ? 'typed' : format === xml ? 'xml' : 'fields';
}

/**
 * Replaces each part of a form that is a file of JSON by its text, where the schema wants an object or a list and
 * no file. A browser can give a part a type only by making it a file.
 */
export async function readJsonParts(form: unknown, shape: SchemaShape): Promise<unknown> {
  if (!isMembers(form)) return form;
  const read: Members = { ...form };
  for (const [name, value] of Object.entries(form)) {
    const wanted = shape.objects.filter((branch) => declares(branch, name));
    const isData = wanted.length > 0 && wanted.every((branch) => takesOnlyData(shape.member(branch, name)));
    if (!isData) continue;
    const parts = await Promise.all(
      [value].flat().map(async (part) => (isJsonFile(part) ? part.text() : part)),
    );
    const [first] = parts;
    if (Array.isArray(value)) setMember(read, name, parts);
    else if (first !== value) setMember(read, name, new JsonText(first as string));
  }
  return read;
}

function takesOnlyData(shape: SchemaShape): boolean {
  const takesFile = (each: SchemaShape): boolean => each.allowsAnyType || each.hasType('file');
  return shape.nests && !takesFile(shape) && !(shape.lists.length > 0 && takesFile(shape.element(0)));
}

function isJsonFile(part: unknown): part is Blob {
  return part instanceof Blob && /[/+]json\s*(?:;|$)/.test(part.type);
}
