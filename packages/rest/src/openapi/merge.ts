import { type Content, type OperationObject, type ParameterObject, anyOf } from './objects.ts';

/**
 * One operation that takes and gives what either of these does. OpenAPI has one for a path and a method, and an
 * action that only the query can name shares both with its resource.
 */
export function mergeOperations(first: OperationObject, second: OperationObject): OperationObject {
  const bodies = [first.requestBody, second.requestBody];
  const statuses = Object.keys({ ...first.responses, ...second.responses });
  // An empty requirement makes credentials optional.
  const security = [first, second].flatMap((each) => (each.security?.length ? each.security : [{}]));
  return {
    ...first,
    description: [first.description, second.summary, second.description].filter(Boolean).join('\n\n'),
    deprecated: first.deprecated && second.deprecated,
    security:
      (first.security ?? second.security) &&
      Array.from(new Map(security.map((each) => [JSON.stringify(each), each])).values()),
    parameters: mergeParameters(first.parameters ?? [], second.parameters ?? []),
    requestBody: bodies.some(Boolean)
      ? {
          required: bodies.every((body) => body?.required),
          content: mergeContent(first.requestBody?.content, second.requestBody?.content),
        }
      : undefined,
    responses: Object.fromEntries(
      statuses.map((status) => {
        const [one, other] = [first.responses[status], second.responses[status]];
        const content = (one?.content ?? other?.content) && mergeContent(one?.content, other?.content);
        return [status, { description: '', ...other, ...one, content }];
      }),
    ),
  };
}

function mergeParameters(first: ParameterObject[], second: ParameterObject[]): ParameterObject[] {
  const all = [...first, ...second];
  return all.flatMap((parameter) => {
    const same = all.filter((each) => each.in === parameter.in && each.name === parameter.name);
    if (same[0] !== parameter) return [];
    const required = same.length === 2 && same.every((each) => each.required);
    return [{ ...parameter, required, schema: anyOf(same.map(({ schema }) => schema)) }];
  });
}

export function mergeContent(first: Content = {}, second: Content = {}): Content {
  return Object.fromEntries(
    Object.entries({ ...first, ...second }).map(([type, media]) => [
      type,
      {
        ...media,
        schema: anyOf([first[type]?.schema, second[type]?.schema].filter((each) => each !== undefined)),
      },
    ]),
  );
}
