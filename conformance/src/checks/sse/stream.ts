import { isUtf8 } from 'node:buffer';
import { must, should, type Check, type Section } from '../../engine/check.ts';
import type { Probe } from '../../engine/probe.ts';
import { ensure, expectField, expectStatus, skip } from '../../engine/verdict.ts';
import type { Head } from '../../wire/head.ts';
import { quote } from '../../wire/visible.ts';
import { linesOf, type StreamLine } from './events.ts';
import { EVENT_STREAM, Subscription, requireEventStream, type SubscribeOptions } from './subscription.ts';

const CONNECTING = 'WHATWG HTML §9.2.2';
const FORMAT = 'WHATWG HTML §9.2.5';
const FIELDS = 'WHATWG HTML §9.2.6';
const MEDIA_TYPE = 'WHATWG HTML §17 (text/event-stream)';
const SAMPLE_TIME = 500;

function subscribe(probe: Probe, options?: SubscribeOptions): Promise<Subscription> {
  return Subscription.open(probe, probe.urlFlag('sse'), options);
}

async function successfulHead(probe: Probe): Promise<Head> {
  const head = await (await subscribe(probe)).head();
  return head.status === 200 ? head : skip(`the stream's URL gives ${head.status}`);
}

async function streamHead(probe: Probe): Promise<Head> {
  const head = await probe.once(successfulHead);
  requireEventStream(head);
  return head;
}

/** The whole lines that the stream begins with. */
async function sample(probe: Probe): Promise<Buffer> {
  await probe.once(streamHead);
  const bytes = await (await subscribe(probe)).sample(SAMPLE_TIME);
  const end = Math.max(bytes.lastIndexOf('\n'), bytes.lastIndexOf('\r')) + 1;
  return end > 0 ? bytes.subarray(0, end) : skip('the stream sends no line to judge');
}

function everyLine(
  name: string | undefined,
  expected: string,
  holds: (line: StreamLine) => boolean,
): Check['run'] {
  return async (probe) => {
    const lines = linesOf(await probe.once(sample)).filter(
      (line) => name === undefined || line.name === name,
    );
    if (lines.length === 0) skip(`the stream sends no ${name} field`);
    for (const line of lines) ensure(holds(line), expected, quote(line.text));
  };
}

async function expectHeartbeat(probe: Probe): Promise<void> {
  await probe.once(streamHead);
  const limit = Number(probe.flag('sse-silence') ?? 30_000);
  if (!(limit >= 1 && limit <= probe.settings.slowTimeout))
    skip('--sse-silence must be ms, within --slow-timeout');
  const subscription = await subscribe(probe);
  await subscription.head();
  // Whatever a stream opens with is no heartbeat, so only bytes that come after a while count.
  for (const start = performance.now(); performance.now() - start < limit / 2;) {
    if (!(await subscription.connection.some('a comment or an event', Infinity, limit)))
      skip('the stream ends');
  }
}

export const stream: Section = {
  name: 'sse-stream',
  title: 'Event streams',
  flags: {
    sse: { value: 'URL', help: 'Any stream of Server-Sent Events' },
    'sse-silence': { value: 'TEXT', help: 'The longest silence on that stream, in ms (default 30000)' },
  },
  checks: [
    must('sse-stream.status', CONNECTING, 'Answers 200', async (probe) => {
      const head = await (await subscribe(probe)).head();
      if ([204, 301, 302, 303, 307, 308].includes(head.status)) skip(`the stream's URL gives ${head.status}`);
      expectStatus(head, 200);
    }),
    must('sse-stream.type', CONNECTING, 'Sends Content-Type: text/event-stream', async (probe) => {
      expectField(await probe.once(successfulHead), 'Content-Type', EVENT_STREAM);
    }),
    must('sse-stream.charset', MEDIA_TYPE, 'Declares no charset but UTF-8', async (probe) => {
      const type = (await probe.once(streamHead)).fields.get('content-type') ?? '';
      ensure(!/;\s*charset=(?!"?utf-8\b)/i.test(type), 'UTF-8, or no charset', quote(type));
    }),
    should(
      'sse-stream.not-cached',
      'RFC 9111 §4.2.2',
      'Keeps caches from reusing the stream',
      async (probe) => {
        expectField(await probe.once(streamHead), 'Cache-Control', /\b(?:no-cache|no-store|max-age=0)\b/i);
      },
    ),
    must('sse-stream.utf-8', FORMAT, 'Sends UTF-8', async (probe) => {
      for (const text of (await probe.once(sample)).toString('latin1').split(/[\r\n]/)) {
        ensure(isUtf8(Buffer.from(text, 'latin1')), 'UTF-8', quote(text));
      }
    }),
    should(
      'sse-stream.field-names',
      FIELDS,
      'Sends no line that clients would ignore as unknown',
      everyLine(undefined, 'a comment, or data, event, id or retry', ({ name }) =>
        /^(?:data|event|id|retry|)$/.test(name),
      ),
    ),
    should(
      'sse-stream.retry',
      FIELDS,
      'Gives retry in digits alone',
      everyLine('retry', 'digits', ({ value }) => /^\d+$/.test(value)),
    ),
    should(
      'sse-stream.id',
      'WHATWG HTML §9.2.4',
      'Gives ids that a client can send back unchanged',
      everyLine(
        'id',
        'an id with no control character or outer space',
        ({ value }) => !/[\0-\x08\n-\x1f\x7f]|^[ \t]|[ \t]$/.test(value),
      ),
    ),
    should(
      'sse-stream.unknown-id',
      'WHATWG HTML §9.2.4',
      'Copes with a Last-Event-ID that it never gave',
      async (probe) => {
        await probe.once(streamHead);
        expectStatus(
          await (await subscribe(probe, { lastEventId: 'quayside-conform é' })).head(),
          200,
          204,
          '4xx',
        );
      },
    ),
    {
      ...should(
        'sse-stream.heartbeat',
        'WHATWG HTML §9.2.7',
        'Does not fall silent, lest a proxy drop it',
        expectHeartbeat,
      ),
      slow: true,
    },
  ],
};
