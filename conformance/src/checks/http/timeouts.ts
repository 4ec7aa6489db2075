import { must, should, type Check, type Section } from '../../engine/check.ts';
import type { Probe } from '../../engine/probe.ts';
import { ensure, expectStatus, skip } from '../../engine/verdict.ts';
import { announcesClose, type Connection } from '../../wire/connection.ts';
import { differs, skipAsAlike } from './bodies.ts';
import { CONTENT_TYPE, requirePersistence, validLength } from './controls.ts';
import { expectLastReply } from './outcomes.ts';

// No RFC requires a server to have a timeout, only that it behave when one expires.
async function awaitTimeout(probe: Probe, connection: Connection): Promise<'data' | 'closed'> {
  const { slowTimeout } = probe.settings;
  const event = await connection.next(slowTimeout);
  return event === 'silent' ? skip(`the server did not time out within ${slowTimeout} ms`) : event;
}

const checks: Check[] = [
  should('timeouts.idle', 'RFC 9112 §9.5', 'Closes an idle connection gracefully', async (probe) => {
    const connection = await probe.send();
    if (announcesClose(await connection.reply())) skip('the server closes after one reply');
    await awaitTimeout(probe, connection);
    await expectLastReply(connection);
    ensure(!connection.wasReset, 'a graceful close', 'a reset');
    await requirePersistence(probe);
  }),
  must(
    'timeouts.stalled-head',
    'RFC 9110 §5.3',
    'Gives up on a stalled head with an error or a close',
    async (probe) => {
      const connection = await probe.connect();
      connection.send(probe.format().slice(0, -2));
      if ((await awaitTimeout(probe, connection)) === 'data')
        expectStatus(await connection.reply(), '4xx', '5xx');
      await connection.expectClose();
    },
  ),
  must(
    'timeouts.stalled-body',
    'RFC 9112 §6.3',
    'Closes when it gives up on a stalled body',
    async (probe) => {
      const connection = await probe.send({
        method: 'POST',
        fields: [CONTENT_TYPE, 'Content-Length: 10'],
        raw: 'half',
      });
      if ((await awaitTimeout(probe, connection)) === 'closed') return;
      // Any other status is the app answering without the body, and the wait starts over.
      const head = await connection.head();
      if (head.status !== 408 && head.fields.has('transfer-encoding'))
        skip('the app streams its reply while the body is pending');
      const reply = await connection.finishReply(head);
      if (head.status !== 408) await awaitTimeout(probe, connection);
      await expectLastReply(connection);
      if (!(await differs(probe, validLength.POST, reply))) skipAsAlike();
    },
  ),
];

export const timeouts: Section = {
  name: 'timeouts',
  title: 'Timeouts',
  checks: checks.map((check) => ({ ...check, slow: true })),
};
