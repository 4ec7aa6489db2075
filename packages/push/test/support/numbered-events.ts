import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished } from 'vitest';
import { joinStream, openStream } from './hub-clients.ts';
import { until } from './hub-server.ts';

/**
 * Publishes numbered events on each topic, while one client stays on the first node and another keeps moving
 * between the nodes. `finish()` checks that each got every stored event once and in order, or else a gap.
 */
export async function runNumberedEvents(nodes, topics) {
  const query = `?topics=${topics.join(',')}`;
  const stored = new Set();
  const steady = [await joinStream(nodes[0].url + query)];
  const roaming = [await joinStream(nodes[1].url + query)];
  let [count, running] = [0, true];
  onTestFinished(() => void (running = false));

  async function publish(hub, topic) {
    const data = `${topic} ${++count}`;
    await hub.publish(topic, data).then(
      () => stored.add(data),
      () => {},
    );
  }
  const publishers = topics.map(async (topic, index) => {
    const { hub } = nodes[index % nodes.length];
    while (running) await Promise.all([publish(hub, topic), publish(hub, topic), sleep(10)]);
  });
  const roamer = (async () => {
    for (await sleep(40); running; await sleep(40)) {
      const last = roaming.at(-1);
      last.drop();
      await sleep(20);
      roaming.push(await rejoin(nodes[roaming.length % nodes.length].url + query, last.lastEventId));
    }
  })();

  return {
    /** Resolves once some more events have been stored on every topic. */
    async progress() {
      const from = count;
      const latest = (topic) => [...stored].findLast((data) => data.startsWith(`${topic} `)) ?? '';
      await until(() =>
        topics.every((topic) => Number(latest(topic).split(' ')[1]) > from + 10 * topics.length),
      );
    },
    /** Gives the number of gaps that the two clients were told of. */
    async finish() {
      await this.progress();
      running = false;
      await Promise.all([...publishers, roamer]);
      await Promise.all(topics.map((topic) => nodes[0].hub.publish(topic, `${topic} Infinity`)));
      const gaps = [];
      for (const streams of [steady, roaming]) {
        await until(() => topics.every((topic) => streams.at(-1).data.all.includes(`${topic} Infinity`)));
        const events = streams.flatMap((stream) => stream.events.all);
        for (const topic of topics) checkTopic(topic, events, stored);
        gaps.push(events.filter(({ event }) => event === 'gap').length);
      }
      return gaps;
    },
  };
}

/** A stream that the hub ends before its first event is opened again, as a client would. */
async function rejoin(url, lastEventId) {
  for (;;) {
    const stream = await openStream(url, { lastEventId });
    if (await Promise.race([stream.events.next(), stream.ended.then(() => false)])) return stream;
  }
}

function checkTopic(topic, events, stored) {
  let [last, warned] = [0, false];
  for (const { event, data } of events) {
    warned ||= event === 'gap';
    if (event !== undefined || !data.startsWith(`${topic} `)) continue;
    const number = Number(data.split(' ')[1]);
    expect(number).toBeGreaterThan(last);
    const end = number === Infinity ? last + 1000 : number;
    for (let skipped = last + 1; skipped < end && !warned; skipped++) {
      if (stored.has(`${topic} ${skipped}`)) expect.fail(`${topic} ${skipped} was lost with no gap`);
    }
    [last, warned] = [number, false];
  }
}
