import { must, type Section } from '../../engine/check.ts';
import type { Probe } from '../../engine/probe.ts';
import { ensure, skip } from '../../engine/verdict.ts';
import { JSON_TYPE, membersOf, parseJson } from './content.ts';

type Members = Record<string, unknown>;

const METHODS = ['get', 'put', 'post', 'delete', 'options', 'head', 'patch', 'trace'];
// What these hold is data, in which `$ref` is a key like any other.
const DATA = new Set(['const', 'enum', 'example', 'value']);

async function fetchDocument(probe: Probe): Promise<Members> {
  const reply = await probe.exchange({ url: probe.urlFlag('openapi'), fields: [`Accept: ${JSON_TYPE}`] });
  ensure(reply.status === 200, 'status 200 for the URL of --openapi', `status ${reply.status}`);
  return membersOf(parseJson(reply.body));
}

function* operations(document: Members): Generator<{ path: string; item: Members; operation: Members }> {
  for (const [path, value] of Object.entries(membersOf(document['paths']))) {
    const item = membersOf(value);
    for (const method of METHODS)
      if (method in item) yield { path, item, operation: membersOf(item[method]) };
  }
}

function* references(part: unknown): Generator<string> {
  for (const [key, value] of Object.entries(membersOf(part))) {
    if (key === '$ref' && typeof value === 'string') yield value;
    else if (!DATA.has(key)) yield* references(value);
  }
}

/** What a reference that begins with `#/` points to (RFC 6901 §6). */
function resolve(reference: string, document: Members): unknown {
  const tokens = decodeURIComponent(reference).split('/').slice(1);
  return tokens.reduce<unknown>(
    (part, token) => membersOf(part)[token.replaceAll('~1', '/').replaceAll('~0', '~')],
    document,
  );
}

export const openapi: Section = {
  name: 'rest-openapi',
  title: 'REST: the OpenAPI document',
  flags: { openapi: { value: 'URL', help: 'An OpenAPI 3 document in JSON' } },
  checks: [
    must('rest-openapi.info', 'OpenAPI 3.1.0 §4.8.1', 'Gives its versions and its title', async (probe) => {
      const document = await probe.once(fetchDocument);
      const { title, version } = membersOf(document['info']);
      const wanted = { openapi: document['openapi'], 'info.title': title, 'info.version': version };
      for (const [name, value] of Object.entries(wanted)) {
        ensure(typeof value === 'string', `a string in ${name}`, JSON.stringify(value) ?? 'nothing');
      }
    }),
    must(
      'rest-openapi.references',
      'OpenAPI 3.1.0 §4.8.23',
      'Has what its references point to',
      async (probe) => {
        const document = await probe.once(fetchDocument);
        const local = [...references(document)].filter((reference) => reference.startsWith('#/'));
        if (local.length === 0) skip('the document has no reference into itself');
        for (const reference of local) {
          ensure(resolve(reference, document) !== undefined, `something at ${reference}`, 'nothing');
        }
      },
    ),
    must(
      'rest-openapi.path-parameters',
      'OpenAPI 3.1.0 §3.2',
      'Declares each parameter of a path',
      async (probe) => {
        const document = await probe.once(fetchDocument);
        const templated = [...operations(document)].filter(({ path }) => path.includes('{'));
        if (templated.length === 0) skip('no path has a parameter');
        for (const { path, item, operation } of templated) {
          const declared = [item['parameters'], operation['parameters']].flat().map((parameter) => {
            const { $ref } = membersOf(parameter);
            return membersOf(typeof $ref === 'string' ? (resolve($ref, document) ?? parameter) : parameter);
          });
          // A parameter that another document holds may be any of them.
          if (declared.some((each) => '$ref' in each)) continue;
          for (const [, name] of path.matchAll(/\{([^}]+)\}/g)) {
            const isDeclared = declared.some((each) => each['in'] === 'path' && each['name'] === name);
            ensure(isDeclared, `a path parameter named ${name} for ${path}`, 'none');
          }
        }
      },
    ),
    must(
      'rest-openapi.operation-ids',
      'OpenAPI 3.1.0 §4.8.10',
      'Gives no two operations one id',
      async (probe) => {
        const seen = new Set<string>();
        for (const { operation } of operations(await probe.once(fetchDocument))) {
          const id = operation['operationId'];
          if (typeof id !== 'string') continue;
          ensure(!seen.has(id), 'ids that differ', `${id} twice`);
          seen.add(id);
        }
        if (seen.size === 0) skip('no operation has an id');
      },
    ),
  ],
};
