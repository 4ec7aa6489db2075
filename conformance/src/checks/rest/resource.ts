import { must, should, type Section } from '../../engine/check.ts';
import type { Probe } from '../../engine/probe.ts';
import { ensure, expectField, expectStatus, hasStatus, skip } from '../../engine/verdict.ts';
import type { Reply } from '../../wire/connection.ts';
import { JSON_TYPE, membersOf, parseJson, typeOf } from './content.ts';

const OTHER_TYPES = ['application/yaml', 'application/xml', 'text/html', 'text/csv', 'application/cbor'];
const MISSING = 'quayside-conform-missing';
const ACCEPT = 'RFC 9110 §12.5.1';

function ask(probe: Probe, accept: string, method = 'GET', fields: readonly string[] = []): Promise<Reply> {
  return probe.exchange({ url: probe.urlFlag('rest'), method, fields: [`Accept: ${accept}`, ...fields] });
}

function askBelow(probe: Probe, segment: string): Promise<Reply> {
  const url = probe.urlFlag('rest');
  url.pathname = url.pathname.replace(/\/?$/, `/${segment}`);
  return probe.exchange({ url, fields: [`Accept: ${JSON_TYPE}, application/problem+json`] });
}

async function fetchJson(probe: Probe): Promise<Reply> {
  const reply = await ask(probe, JSON_TYPE);
  ensure(reply.status === 200, 'status 200 for the URL of --rest', `status ${reply.status}`);
  return reply;
}

/** A representation other than JSON. A server that has only one may disregard Accept. */
async function fetchOther(probe: Probe): Promise<Reply> {
  const json = await probe.once(fetchJson);
  for (const type of OTHER_TYPES.filter((each) => each !== typeOf(json))) {
    const reply = await ask(probe, type);
    if (reply.status === 200 && typeOf(reply) === type) return reply;
  }
  return skip('the resource has only one format');
}

async function fetchProblem(probe: Probe): Promise<Reply> {
  const reply = await askBelow(probe, MISSING);
  return typeOf(reply) === 'application/problem+json' ? reply : skip('errors are not problem documents');
}

/** Requires the other type, or JSON, in answer to an Accept that is made from the other type. */
async function expectChoice(probe: Probe, wanted: 'other' | 'json', accept: (other: string) => string) {
  const [json, other] = [await probe.once(fetchJson), await probe.once(fetchOther)];
  const reply = await ask(probe, accept(typeOf(other)));
  const type = typeOf(wanted === 'json' ? json : other);
  expectStatus(reply, 200);
  ensure(typeOf(reply) === type, `a reply in ${type}`, `one in ${typeOf(reply)}`);
}

async function tagOf(probe: Probe, fetch: typeof fetchJson): Promise<string> {
  return (await probe.once(fetch)).fields.get('etag') ?? skip('the resource has no ETag');
}

export const resource: Section = {
  name: 'rest-resource',
  title: 'REST: reading a resource',
  flags: { rest: { value: 'URL', help: 'A resource that answers GET with JSON, and does not change' } },
  checks: [
    should('rest-resource.type', 'RFC 9110 §8.3', 'Labels JSON as JSON', async (probe) => {
      expectField(await probe.once(fetchJson), 'Content-Type', /^application\/(?:[^;]+\+)?json\s*(?:;|$)/i);
    }),
    must('rest-resource.json', 'RFC 8259 §8.1', 'Sends JSON in UTF-8, with no mark', async (probe) => {
      parseJson((await probe.once(fetchJson)).body);
    }),
    should('rest-resource.head', 'RFC 9110 §9.3.2', 'Answers HEAD as it does GET', async (probe) => {
      const { fields } = await probe.once(fetchJson);
      const head = await ask(probe, JSON_TYPE, 'HEAD');
      expectStatus(head, 200);
      for (const name of ['Content-Type', 'ETag']) {
        if (fields.has(name)) expectField(head, name, fields.get(name));
      }
    }),
    should('rest-resource.options', 'RFC 9110 §9.3.7', 'Lists its methods for OPTIONS', async (probe) => {
      const reply = await ask(probe, '*/*', 'OPTIONS');
      if (hasStatus(reply, '4xx', 501)) skip('the resource does not answer OPTIONS');
      expectField(reply, 'Allow', /\bGET\b/);
    }),
    must('rest-resource.accept-any', ACCEPT, 'Takes */* for any type', async (probe) => {
      await probe.once(fetchJson);
      expectStatus(await ask(probe, '*/*'), 200);
    }),
    must('rest-resource.accept-case', 'RFC 9110 §8.3.1', 'Reads Accept in any letter case', (probe) =>
      expectChoice(probe, 'other', (other) => other.toUpperCase()),
    ),
    should('rest-resource.accept-weights', ACCEPT, 'Prefers the type of most weight', async (probe) => {
      await expectChoice(probe, 'other', (other) => `${JSON_TYPE};q=0.2, ${other};q=0.9`);
      await expectChoice(probe, 'json', (other) => `${other};q=0.2, ${JSON_TYPE};q=0.9`);
    }),
    should('rest-resource.accept-specific', ACCEPT, 'Lets a named type outrank a wildcard', async (probe) => {
      await probe.once(fetchOther);
      const reply = await ask(probe, `*/*, ${JSON_TYPE};q=0`);
      expectStatus(reply, 200, 406);
      ensure(reply.status !== 200 || typeOf(reply) !== JSON_TYPE, 'a type other than JSON', 'JSON');
    }),
    should(
      'rest-resource.vary',
      'RFC 9110 §12.5.5',
      'Says that the format depends on Accept',
      async (probe) => {
        for (const reply of [await probe.once(fetchOther), await probe.once(fetchJson)]) {
          expectField(reply, 'Vary', /(?:^|,)\s*(?:accept|\*)\s*(?:,|$)/i);
        }
      },
    ),
    must(
      'rest-resource.etag-per-format',
      'RFC 9110 §8.8.1',
      'Shares no strong ETag between formats',
      async (probe) => {
        const [json, other] = [await tagOf(probe, fetchJson), await tagOf(probe, fetchOther)];
        ensure(json !== other || json.startsWith('W/'), 'an ETag for each format', `${json} for both`);
      },
    ),
    must(
      'rest-resource.if-none-match',
      'RFC 9110 §13.1.2',
      'Answers only the current ETag with 304',
      async (probe) => {
        const current = await tagOf(probe, fetchJson);
        expectStatus(await ask(probe, JSON_TYPE, 'GET', [`If-None-Match: ${current}`]), 304);
        expectStatus(await ask(probe, JSON_TYPE, 'GET', [`If-None-Match: "${MISSING}"`]), 200);
      },
    ),
    should(
      'rest-resource.inherited-names',
      'RFC 9110 §15.5.5',
      'Finds no child in the names that objects inherit',
      async (probe) => {
        await probe.once(fetchJson);
        const missing = await askBelow(probe, MISSING);
        if (!hasStatus(missing, '4xx')) skip('any name below the resource is answered');
        for (const name of ['__proto__', 'constructor', 'toString']) {
          expectStatus(await askBelow(probe, name), '4xx');
        }
      },
    ),
    must(
      'rest-resource.problem-status',
      'RFC 9457 §3.1.2',
      'Gives a problem the status of its reply',
      async (probe) => {
        const reply = await probe.once(fetchProblem);
        const { status = skip('the problem has no status member') } = membersOf(parseJson(reply.body));
        ensure(status === reply.status, `"status": ${reply.status}`, `"status": ${JSON.stringify(status)}`);
      },
    ),
    must(
      'rest-resource.problem-members',
      'RFC 9457 §3.1',
      'Writes the members of a problem as strings',
      async (probe) => {
        const problem = membersOf(parseJson((await probe.once(fetchProblem)).body));
        const names = ['type', 'title', 'detail', 'instance'].filter((each) => each in problem);
        if (names.length === 0) skip('the problem has none of those members');
        for (const name of names) {
          ensure(typeof problem[name] === 'string', `a string in "${name}"`, JSON.stringify(problem[name]));
        }
      },
    ),
  ],
};
