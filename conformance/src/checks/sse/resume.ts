import { should, type Section } from '../../engine/check.ts';
import type { Probe } from '../../engine/probe.ts';
import { ensure, skip } from '../../engine/verdict.ts';
import { quote } from '../../wire/visible.ts';
import { Topic, expectData } from './topic.ts';

// The standard gives a server the id so that it can resume, and does not oblige it to. So these only warn.
const SPEC = 'WHATWG HTML §9.2.4';

/** A topic on which a subscriber saw the events 1 to 3 and left, and the ids that it saw. */
async function interrupted(probe: Probe): Promise<[Topic, string[]]> {
  const topic = new Topic(probe);
  const subscription = await topic.subscribe();
  await topic.publishAll(['1', '2', '3']);
  const ids = (await subscription.through('3')).filter(({ type }) => type === 'message').map(({ id }) => id);
  subscription.connection.destroy();
  return ids.some(Boolean) ? [topic, ids] : skip('events have no ids');
}

/** A server that never replays earns nothing by replaying nothing. */
async function requireReplay(topic: Topic, ids: string[]): Promise<void> {
  const replayed = await topic.drain(await topic.subscribe({ lastEventId: ids[0] }));
  if (!replayed.some(({ data }) => data === '3')) skip('the server replays nothing to any client');
}

export const resume: Section = {
  name: 'sse-resume',
  title: 'Resuming an event stream',
  checks: [
    should('sse-resume.distinct-ids', SPEC, 'Gives each event an id of its own', async (probe) => {
      const [, ids] = await interrupted(probe);
      ensure(new Set(ids).size === ids.length, 'ids that differ', quote(ids.join(', ')));
    }),
    should('sse-resume.missed', SPEC, 'Replays what came after Last-Event-ID', async (probe) => {
      const [topic, ids] = await interrupted(probe);
      await topic.publishAll(['4', '5']);
      expectData(await topic.drain(await topic.subscribe({ lastEventId: ids[1] })), ['3', '4', '5']);
    }),
    should(
      'sse-resume.up-to-date',
      SPEC,
      'Replays nothing to a client that missed nothing',
      async (probe) => {
        const [topic, ids] = await interrupted(probe);
        expectData(await topic.drain(await topic.subscribe({ lastEventId: ids.at(-1) })), []);
        await requireReplay(topic, ids);
      },
    ),
    should('sse-resume.own-topic', SPEC, 'Replays no event of another topic', async (probe) => {
      const [topic, ids] = await interrupted(probe);
      await new Topic(probe).publish('other');
      await topic.publish('4');
      expectData(await topic.drain(await topic.subscribe({ lastEventId: ids.at(-1) })), ['4']);
    }),
    should(
      'sse-resume.join',
      SPEC,
      'Loses and repeats nothing that is published during a replay',
      async (probe) => {
        const [topic, ids] = await interrupted(probe);
        await topic.publishAll(['4', '5']);
        const subscription = await topic.ask({ lastEventId: ids.at(-1) });
        await topic.publishAll(['6', '7']);
        expectData(await topic.drain(subscription), ['4', '5', '6', '7']);
      },
    ),
    should('sse-resume.twice', SPEC, 'Resumes from an event that was itself replayed', async (probe) => {
      const [topic, ids] = await interrupted(probe);
      const replayed = await (await topic.subscribe({ lastEventId: ids[0] })).through('2');
      expectData(await topic.drain(await topic.subscribe({ lastEventId: replayed.at(-1)?.id })), ['3']);
    }),
  ],
};
