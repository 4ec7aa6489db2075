import { holdsFile, toJson, toPlain } from './json.ts';

type Field = [name: string, value: string | Blob];

/** A query or a form, as `tags=a&tags=b`, `address[city]=Oslo` and `lines[0][sku]=a`. */
export function toSearchParams(members: object = {}): URLSearchParams {
  return members instanceof URLSearchParams
    ? members
    : new URLSearchParams(toFields(members, false) as [string, string][]);
}

/** A form with files. An object beside them goes as JSON, which keeps its types. */
export function toFormData(members: object): FormData {
  const form = new FormData();
  for (const [name, value] of toFields(members, true)) form.append(name, value);
  return form;
}

function toFields(members: object, nestsAsJson: boolean, parent?: string): Field[] {
  const fieldsOf = (name: string, given: unknown): Field[] => {
    const value = toPlain(given);
    if (value === undefined) return [];
    if (!isNested(value))
      return [[name, value instanceof Blob ? value : String((value as string | null) ?? '')]];
    if (Array.isArray(value) && !value.map(toPlain).some(isNested))
      return value.flatMap((each) => fieldsOf(name, each));
    return nestsAsJson && !holdsFile(value) ? [[name, toJson(value)]] : toFields(value, nestsAsJson, name);
  };
  return Object.entries(toPlain(members) as object).flatMap(([key, value]) =>
    fieldsOf(parent === undefined ? key : `${parent}[${key}]`, value),
  );
}

function isNested(value: unknown): value is object {
  return typeof value === 'object' && value !== null && !(value instanceof Blob);
}
