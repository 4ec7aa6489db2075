import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { must, should, type Check, type Section } from '../../engine/check.ts';
import { forAll } from '../../engine/property.ts';
import { ensure, expectField, expectStatus, hasStatus, skip } from '../../engine/verdict.ts';
import type { Reply } from '../../wire/connection.ts';
import { quote } from '../../wire/visible.ts';
import { expectValue } from './content.ts';
import { ORDER, type PostOptions, echo, fixtureUrl, order, unlessUnsupported } from './fixtures.ts';

const VALUE = { port: 'Tromsø ⚓ 🚢' };
const TEXT = JSON.stringify(VALUE);
const BROKEN = '{"port": ';
const BAD_ORDER = JSON.stringify({ ...ORDER, sku: ['007', '008'], quantity: 'many' });
const UNSUPPORTED = 'RFC 9110 §15.5.16';
const DEPTH = 20_000;
// A frame of a stack, as JavaScript, Java, Python and Go print it.
const STACK_FRAME = /\.(?:[cm]?[jt]s|java|go):\d+|\.py\\?", line \d+/;

const name = fc.string({ unit: 'grapheme-ascii' }).map((key) => `.${key}`);
const leaf = fc.oneof(fc.string({ unit: 'binary' }), fc.integer(), fc.boolean(), fc.constant(null));
const objects = fc.dictionary(name, fc.oneof(leaf, fc.array(leaf)), { noNullPrototype: true });

/** For a spelling that a server may refuse, but may not take for something else. */
function expectValueOrRefusal(reply: Reply, value: unknown): void {
  if (!hasStatus(reply, '4xx')) expectValue(reply, value);
}

function refuses(body: string, options: PostOptions, status: number): Check['run'] {
  return async (probe) => expectStatus(await order(probe, body, options), status);
}

export const bodies: Section = {
  name: 'rest-bodies',
  title: 'REST: JSON bodies and bad input',
  flags: { 'rest-fixtures': { value: 'URL', help: 'Where the REST fixture resources are' } },
  checks: [
    must('rest-bodies.values', 'RFC 8259 §9', 'Gives back generated JSON as it was sent', (probe) =>
      forAll(probe, objects, async (value, attempt) =>
        expectValue(await echo(attempt, JSON.stringify(value)), value),
      ),
    ),
    must(
      'rest-bodies.type-case',
      'RFC 9110 §8.3.1',
      'Reads Content-Type in any letter case',
      async (probe) => {
        expectValue(await echo(probe, TEXT, { type: 'Application/JSON; Charset="UTF-8"' }), VALUE);
      },
    ),
    should('rest-bodies.suffix', 'RFC 6839 §3.1', 'Reads a +json type as JSON', async (probe) => {
      const reply = await echo(probe, TEXT, { type: 'application/vnd.quayside+json' });
      expectValue(unlessUnsupported(reply, '+json types'), VALUE);
    }),
    should('rest-bodies.mark', 'RFC 8259 §8.1', 'Ignores or refuses a byte-order mark', async (probe) => {
      expectValueOrRefusal(await echo(probe, `\ufeff${TEXT}`), VALUE);
    }),
    should('rest-bodies.gzip', 'RFC 9110 §8.4', 'Decodes gzip, or answers it with 415', async (probe) => {
      const reply = await echo(probe, gzipSync(TEXT), { fields: ['Content-Encoding: gzip'] });
      if (reply.status !== 415) expectValue(reply, VALUE);
    }),
    should(
      'rest-bodies.unknown-coding',
      UNSUPPORTED,
      'Answers an unknown coding with 415',
      refuses(JSON.stringify(ORDER), { fields: ['Content-Encoding: quayside'] }, 415),
    ),
    should(
      'rest-bodies.unknown-type',
      UNSUPPORTED,
      'Answers an unknown type with 415',
      refuses(JSON.stringify(ORDER), { type: 'application/x-quayside' }, 415),
    ),
    should(
      'rest-bodies.malformed',
      'RFC 9110 §15.5.1',
      'Answers broken JSON with 400',
      refuses(BROKEN, {}, 400),
    ),
    should('rest-bodies.no-internals', 'RFC 9457 §5', 'Keeps its stack out of an error', async (probe) => {
      const reply = await echo(probe, BROKEN);
      const frame = STACK_FRAME.exec(reply.body.toString('latin1'))?.[0];
      ensure(frame === undefined, 'no frame of a stack', quote(frame ?? ''));
      if (reply.status < 400) skip('broken JSON gets no error');
    }),
    should(
      'rest-bodies.nesting',
      'RFC 8259 §9',
      'Takes or refuses deep nesting, and does not fail',
      async (probe) => {
        expectStatus(await echo(probe, '['.repeat(DEPTH) + ']'.repeat(DEPTH)), '2xx', '4xx');
      },
    ),
    should(
      'rest-bodies.inherited-names',
      'RFC 8259 §4',
      'Keeps or refuses a member named __proto__',
      async (probe) => {
        const text = '{"__proto__":{"quayside":1},"toString":2}';
        expectValueOrRefusal(await echo(probe, text), JSON.parse(text));
      },
    ),
    should(
      'rest-bodies.invalid',
      'RFC 9110 §15.5.21',
      'Answers invalid values with 422 or 400',
      async (probe) => {
        expectStatus(await order(probe, BAD_ORDER), 422, 400);
      },
    ),
    should(
      'rest-bodies.invalid-named',
      'RFC 9110 §15.5',
      'Names a field that is not valid',
      async (probe) => {
        const reply = await order(probe, JSON.stringify({ ...ORDER, quantity: 0 }));
        if (!hasStatus(reply, '4xx')) skip('an invalid order is not refused');
        ensure(reply.body.includes('quantity'), 'an error that names "quantity"', quote(reply.body));
      },
    ),
    must(
      'rest-bodies.allow',
      'RFC 9110 §15.5.6',
      'Names POST in the 405 for another method',
      async (probe) => {
        await echo(probe, TEXT);
        const reply = await probe.exchange({ url: fixtureUrl(probe, 'echo') });
        if (reply.status !== 405) skip(`GET of the echo fixture gets ${reply.status}, not 405`);
        expectField(reply, 'Allow', /\bPOST\b/);
      },
    ),
  ],
};
