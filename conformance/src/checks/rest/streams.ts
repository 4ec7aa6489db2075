import { must, should, type Check, type Section } from '../../engine/check.ts';
import type { Probe } from '../../engine/probe.ts';
import { ensure, expectStatus, skip } from '../../engine/verdict.ts';
import type { Connection } from '../../wire/connection.ts';
import { LAST_CHUNK, chunk } from '../../wire/request.ts';
import { Violation } from '../../wire/violation.ts';
import { quote } from '../../wire/visible.ts';
import { expectSame, parseJson } from './content.ts';
import { expectOffered, fixtureUrl } from './fixtures.ts';

const NDJSON = 'application/x-ndjson';
const ROWS = [{ row: 'Tromsø' }, { row: '🚢\n' }, { row: 3 }];
const FIRST_LINE = '{"row":1}\n';

/** The rows as UTF-8, in a Latin-1 string. */
function spell(lineEnd: string): string {
  return Buffer.from(ROWS.map((row) => JSON.stringify(row) + lineEnd).join('')).toString('latin1');
}

function open(probe: Probe, raw: string): Promise<Connection> {
  const fields = [`Content-Type: ${NDJSON}`, `Accept: ${NDJSON}`, 'Transfer-Encoding: chunked'];
  return probe.send({ url: fixtureUrl(probe, 'rows'), method: 'POST', fields, raw });
}

async function discover(probe: Probe): Promise<void> {
  expectOffered(await (await open(probe, chunk(FIRST_LINE) + LAST_CHUNK)).reply(), 'rows');
}

function echoes(chunks: readonly string[]): Check['run'] {
  return async (probe) => {
    await probe.once(discover);
    const reply = await (await open(probe, chunks.map((data) => chunk(data)).join('') + LAST_CHUNK)).reply();
    expectStatus(reply, '2xx');
    const lines = reply.body.toString('latin1').split('\n');
    ensure(lines.pop() === '', 'a line feed after the last row', quote(reply.body));
    expectSame(
      lines.map((line) => parseJson(Buffer.from(line, 'latin1'))),
      ROWS,
    );
  };
}

/** Sends one row and leaves the request open. Gives the reply's body, read as far as that row. */
async function startTalking(probe: Probe) {
  await probe.once(discover);
  const connection = await open(probe, chunk(FIRST_LINE));
  const head = await connection.head();
  expectStatus(head, '2xx');
  const body = connection.body(head);
  for (let step = await body.next(); ; step = await body.next()) {
    ensure(!step.done, 'the first row', 'the end of the reply');
    if (step.value.includes('\n')) return { connection, body };
  }
}

export const streams: Section = {
  name: 'rest-streams',
  title: 'REST: streams of values',
  checks: [
    must('rest-streams.rows', 'NDJSON 1.0 §3.1', 'Writes each value on a line', echoes([spell('\n')])),
    must('rest-streams.crlf', 'NDJSON 1.0 §3.2', 'Reads lines that end in CRLF', echoes([spell('\r\n')])),
    must(
      'rest-streams.split',
      'RFC 9112 §7.1',
      'Joins rows and characters across chunks',
      echoes(spell('\n').split('')),
    ),
    should('rest-streams.duplex', 'RFC 9110 §7.5', 'Answers a row before the request ends', async (probe) => {
      await startTalking(probe);
    }),
    should(
      'rest-streams.late-error',
      'NDJSON 1.0 §3.2',
      'Shows an error that comes after the head',
      async (probe) => {
        const { connection, body } = await startTalking(probe).catch((error: unknown) => {
          if (error instanceof Violation) skip('the reply does not begin before the request ends');
          throw error;
        });
        connection.send(chunk('{"row":\n') + LAST_CHUNK);
        // Another line, a trailer and a reply that is cut short are all ways to show it.
        const step = await body.next().catch((error: unknown) => {
          if (!(error instanceof Violation)) throw error;
          return connection.expectClose().then(() => undefined);
        });
        ensure(
          !step?.done || step.value.lines.length > 0,
          'a sign of the broken row',
          'a reply that ends well',
        );
      },
    ),
  ],
};
