import fc from 'fast-check';
import { must, should, type Section } from '../../engine/check.ts';
import type { Probe } from '../../engine/probe.ts';
import { forAll } from '../../engine/property.ts';
import { ensure, hasStatus, skip } from '../../engine/verdict.ts';
import { requireEventStream } from './subscription.ts';
import { Topic, expectData } from './topic.ts';

const SPEC = 'WHATWG HTML §9.2.6';

/** Each text arrives as one event. The format has no way to carry CR, so every line break becomes LF. */
function carried(...texts: string[]): (probe: Probe) => Promise<void> {
  return async (probe) => {
    const topic = new Topic(probe);
    const subscription = await topic.subscribe();
    await topic.publishAll(texts);
    expectData(
      await topic.drain(subscription),
      texts.map((text) => text.replace(/\r\n?/g, '\n')),
    );
  };
}

const awkwardText = fc.string({
  unit: fc.constantFrom('a', 'é', '😀', ' ', ':', '\n', '\r', '\r\n', '\u2028', 'data:', 'event: x', 'id'),
});

export const delivery: Section = {
  name: 'sse-events',
  title: 'Published events',
  flags: {
    'sse-topics': { value: 'URL', help: 'The fixture route that publishes and streams events by topic' },
  },
  checks: [
    should(
      'sse-events.head-at-once',
      'WHATWG HTML §9.2.3',
      'Sends the head before there is an event',
      async (probe) => {
        requireEventStream(await (await new Topic(probe).subscribe()).head());
      },
    ),
    must('sse-events.at-once', SPEC, 'Completes each event without waiting for the next', async (probe) => {
      const topic = new Topic(probe);
      const subscription = await topic.subscribe();
      for (const data of ['one', 'two']) {
        await topic.publish(data);
        await subscription.through(data);
      }
    }),
    should(
      'sse-events.compressed',
      'WHATWG HTML §9.2.7',
      'Holds no event back when gzip is accepted',
      async (probe) => {
        const topic = new Topic(probe);
        const subscription = await topic.subscribe({ gzip: true });
        await topic.publish('small');
        await subscription.through('small');
      },
    ),
    must('sse-events.order', SPEC, 'Sends events once each, in order', carried('1', '2', '2', '3', '4')),
    must('sse-events.name', SPEC, 'Names an event, and not the one after it', async (probe) => {
      const topic = new Topic(probe);
      const subscription = await topic.subscribe();
      await topic.publish('named', 'tide: high');
      await topic.publish('unnamed');
      const events = await topic.drain(subscription);
      expectData(events, ['named'], 'tide: high');
      expectData(events, ['unnamed']);
    }),
    must('sse-events.line-feed', SPEC, 'Keeps data with LF in one event', carried('a\nb')),
    must(
      'sse-events.carriage-return',
      SPEC,
      'Keeps data with CR in one event',
      carried('a\rb', 'a\r\rdata: b'),
    ),
    must('sse-events.crlf', SPEC, 'Takes CRLF in data for one line break', carried('a\r\nb')),
    must(
      'sse-events.empty-lines',
      SPEC,
      'Keeps empty lines in data',
      carried('a\n\nevent: x\ndata: b', '\na\n'),
    ),
    must('sse-events.spaces', SPEC, 'Keeps spaces at the start and end of a line', carried(' a \n  b')),
    must('sse-events.empty', SPEC, 'Sends an event whose data is empty', carried('')),
    must(
      'sse-events.unicode',
      'WHATWG HTML §9.2.5',
      'Carries any character, and breaks lines at no other',
      carried('é€😀', 'a\u2028b\u2029c\x85d\ve\ff'),
    ),
    must('sse-events.large', SPEC, 'Carries 60 KB on one line', carried('€'.repeat(20_000))),
    must('sse-events.break-in-name', SPEC, 'Lets no line break in a name start a field', async (probe) => {
      const topic = new Topic(probe);
      const subscription = await topic.subscribe();
      for (const lineBreak of ['\n', '\r']) await topic.offer('real', `x${lineBreak}data: forged`);
      const forged = (await topic.drain(subscription)).some(({ data }) => data.includes('forged'));
      ensure(!forged, 'the name to be refused or cleaned', 'part of the name in the data of an event');
      if (!hasStatus(await topic.offer('real', 'x'), '2xx')) skip('the route refuses a valid name too');
    }),
    must('sse-events.generated', SPEC, 'Carries any mix of text, colons and line breaks', (outer) =>
      forAll(outer, awkwardText, (text, probe) => carried(text)(probe)),
    ),
  ],
};
