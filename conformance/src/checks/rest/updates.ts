import { randomUUID } from 'node:crypto';
import { must, should, type Check, type Section } from '../../engine/check.ts';
import { ensure, expectStatus, hasStatus, skip } from '../../engine/verdict.ts';
import type { Reply } from '../../wire/connection.ts';
import { JSON_TYPE, expectValue } from './content.ts';
import { expectOffered, fixtureUrl } from './fixtures.ts';

const FIRST = { draft: 1 };
const SECOND = { draft: 2 };
const MATCH = 'RFC 9110 §13.1.1';

interface Document {
  /** The reply to the PUT that made it, with the value `FIRST`. */
  created: Reply;
  ask(this: void, method: string, value?: unknown, condition?: string): Promise<Reply>;
  strongTag(this: void): Promise<string>;
}

/** Gives a check a document of its own, and deletes it afterwards. */
function withDocument(run: (document: Document) => Promise<void>): Check['run'] {
  return async (probe) => {
    const url = fixtureUrl(probe, `documents/${randomUUID()}`);
    const ask: Document['ask'] = (method, value, condition) => {
      const fields = [`Accept: ${JSON_TYPE}`, ...(condition === undefined ? [] : [condition])];
      if (value === undefined) return probe.exchange({ url, method, fields });
      fields.push(`Content-Type: ${JSON_TYPE}`);
      return probe.exchange({ url, method, fields, body: JSON.stringify(value) });
    };
    const strongTag = async (): Promise<string> => {
      const tag = (await ask('GET')).fields.get('etag');
      return tag?.startsWith('"') ? tag : skip('a document has no strong ETag');
    };
    const created = await ask('PUT', FIRST);
    expectOffered(created, 'documents');
    try {
      await run({ created, ask, strongTag });
    } finally {
      // The verdict is in, and tidying up must not change it or its record.
      await Promise.allSettled([probe.fork().exchange({ url, method: 'DELETE' })]);
    }
  };
}

/** A server that refuses every conditional write earns nothing by refusing one whose condition is false. */
async function requireConditionalWrite(
  { ask, strongTag }: Omit<Document, 'created'>,
  method: string,
): Promise<void> {
  const reply = await ask(method, method === 'PUT' ? FIRST : undefined, `If-Match: ${await strongTag()}`);
  if (!hasStatus(reply, '2xx')) skip(`a ${method} whose If-Match holds gets ${reply.status}`);
}

function refuses(method: string, condition: (tag: string) => string): Check['run'] {
  return withDocument(async ({ ask, strongTag }) => {
    const value = method === 'PUT' ? SECOND : undefined;
    expectStatus(await ask(method, value, condition(await strongTag())), 412);
    expectValue(await ask('GET'), FIRST);
    await requireConditionalWrite({ ask, strongTag }, method);
  });
}

export const updates: Section = {
  name: 'rest-updates',
  title: 'REST: updates and preconditions',
  checks: [
    must(
      'rest-updates.created',
      'RFC 9110 §9.3.4',
      'Answers a PUT that creates with 201',
      withDocument(async ({ created }) => expectStatus(created, 201)),
    ),
    must(
      'rest-updates.replaced',
      'RFC 9110 §9.3.4',
      'Answers a PUT that replaces with 200 or 204',
      withDocument(async ({ ask }) => {
        expectStatus(await ask('PUT', SECOND), 200, 204);
        expectValue(await ask('GET'), SECOND);
      }),
    ),
    should(
      'rest-updates.deleted',
      'RFC 9110 §9.3.5',
      'No longer finds what was deleted',
      withDocument(async ({ ask }) => {
        expectStatus(await ask('DELETE'), 200, 204);
        expectStatus(await ask('GET'), 404, 410);
      }),
    ),
    must(
      'rest-updates.etag-changes',
      'RFC 9110 §8.8.1',
      'Changes a strong ETag with the content',
      withDocument(async ({ ask, strongTag }) => {
        const before = await strongTag();
        await ask('PUT', SECOND);
        ensure((await strongTag()) !== before, 'a new ETag', `${before} again`);
      }),
    ),
    must(
      'rest-updates.if-match',
      MATCH,
      'Writes when If-Match holds',
      withDocument(async ({ ask, strongTag }) => {
        expectStatus(await ask('PUT', SECOND, `If-Match: "other", ${await strongTag()}`), '2xx');
        expectValue(await ask('GET'), SECOND);
      }),
    ),
    must(
      'rest-updates.if-match-stale',
      MATCH,
      'Loses no update to a stale If-Match',
      withDocument(async ({ ask, strongTag }) => {
        const stale = await strongTag();
        await ask('PUT', SECOND);
        expectStatus(await ask('PUT', { draft: 3 }, `If-Match: ${stale}`), 412);
        expectValue(await ask('GET'), SECOND);
        await requireConditionalWrite({ ask, strongTag }, 'PUT');
      }),
    ),
    must(
      'rest-updates.if-match-weak',
      MATCH,
      'Compares If-Match strongly',
      refuses('PUT', (tag) => `If-Match: W/${tag}`),
    ),
    must(
      'rest-updates.if-match-delete',
      MATCH,
      'Deletes nothing for another ETag',
      refuses('DELETE', () => 'If-Match: "other"'),
    ),
    must(
      'rest-updates.create-only',
      'RFC 9110 §13.1.2',
      'Replaces nothing for If-None-Match: *',
      refuses('PUT', () => 'If-None-Match: *'),
    ),
  ],
};
