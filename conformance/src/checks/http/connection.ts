import { must, should, type Check, type Section } from '../../engine/check.ts';
import { ensure, expectStatus, skip } from '../../engine/verdict.ts';
import { announcesClose } from '../../wire/connection.ts';
import { getStatus, noReply, requirePersistence } from './controls.ts';
import { expectInStep, expectLikeGet, requireOldServed } from './outcomes.ts';

const CLOSE = { fields: ['Connection: close'] };

function closesFor(value: string): Check['run'] {
  return async (probe) => {
    const connection = await probe.send({ fields: [`Connection: ${value}`] });
    await expectLikeGet(probe, await connection.reply());
    await connection.expectClose();
    await requirePersistence(probe);
  };
}

export const connection: Section = {
  name: 'connection',
  title: 'Persistence and closing',
  checks: [
    should(
      'connection.persistent',
      'RFC 9112 §9.3',
      'Serves several requests on one connection',
      async (probe) => {
        const connection = await probe.connect();
        for (let count = 0; count < 3; count++) {
          connection.send(probe.format());
          await expectLikeGet(probe, await connection.reply());
        }
      },
    ),
    must(
      'connection.keeps-its-word',
      'RFC 9112 §9.3',
      'Closes if its reply says so, and otherwise stays open',
      async (probe) => {
        const connection = await probe.send();
        if (announcesClose(await connection.reply())) return connection.expectClose();
        connection.send(probe.format());
        await expectLikeGet(probe, await connection.reply());
      },
    ),
    must('connection.close', 'RFC 9112 §9.6', 'Closes when it is asked to', closesFor('close')),
    must(
      'connection.close-case',
      'RFC 9110 §7.6.1',
      'Reads the close option without regard to case',
      closesFor('ClOsE'),
    ),
    must(
      'connection.close-in-list',
      'RFC 9110 §7.6.1',
      'Finds the close option in a list',
      closesFor('x-probe, close'),
    ),
    must(
      'connection.close-empty-members',
      'RFC 9110 §5.6.1.2',
      'Ignores empty members of a list',
      closesFor(', close,'),
    ),
    should(
      'connection.close-confirmed',
      'RFC 9112 §9.6',
      'Says close in its reply when it is asked to close',
      async (probe) => {
        const { fields } = await probe.exchange(CLOSE);
        ensure(fields.list('connection').includes('close'), 'Connection: close', 'no close option');
        await requirePersistence(probe);
      },
    ),
    must(
      'connection.nothing-after-close',
      'RFC 9112 §9.6',
      'Processes no request after one that said close',
      async (probe) => {
        const connection = await probe.send({ ...CLOSE, raw: probe.format() });
        await expectLikeGet(probe, await connection.reply());
        await connection.expectClose();
        await requirePersistence(probe);
      },
    ),
    should(
      'connection.close-after-bad-syntax',
      'RFC 9112 §2.2',
      'Closes after a request that it cannot parse',
      async (probe) => {
        const connection = await probe.send({ version: 'HTTP/one' });
        await connection.reply();
        await connection.expectClose();
        await requirePersistence(probe);
      },
    ),
    should(
      'connection.half-close',
      'RFC 9112 §9.6',
      'Answers a client that has closed its sending side',
      async (probe) => {
        const connection = await probe.send();
        connection.end();
        await expectLikeGet(probe, await connection.reply());
      },
    ),
    should(
      'connection.follows-close',
      'RFC 9112 §9.5',
      'Closes an idle connection when the client does',
      async (probe) => {
        const connection = await probe.send();
        await connection.reply();
        connection.end();
        await connection.expectClose();
        await requirePersistence(probe);
      },
    ),
    must(
      'connection.head-cut-short',
      'RFC 9110 §5.3',
      'Does not serve a request whose head never ended',
      async (probe) => {
        const usual = await probe.once(getStatus);
        const connection = await probe.connect();
        connection.send(probe.format().slice(0, -2));
        connection.end();
        if (await connection.closes()) {
          const whole = await probe.send();
          whole.end();
          if (!(await whole.reply().catch(noReply)))
            skip('a whole request gets no reply either, once the client has closed');
          return;
        }
        const reply = await connection.reply();
        expectStatus(reply, '4xx', '5xx');
        if (reply.status === usual) skip(`a plain GET gets ${usual} too, so it does not show a refusal`);
      },
    ),
    must(
      'connection.unknown-upgrade',
      'RFC 9110 §7.8',
      'Stays in HTTP when it is offered an unknown protocol',
      async (probe) => {
        const connection = await probe.send({
          fields: ['Connection: upgrade', 'Upgrade: x-quayside-conform'],
        });
        const reply = await connection.reply();
        await expectLikeGet(probe, reply, '4xx', 501);
        await expectInStep(probe, connection, reply);
      },
    ),
    must('connection.upgrade-in-http-1-0', 'RFC 9110 §7.8', 'Ignores Upgrade in HTTP/1.0', async (probe) => {
      const control = await probe.exchange({ version: 'HTTP/1.0' });
      requireOldServed(control);
      const fields = ['Connection: upgrade', 'Upgrade: x-quayside-conform'];
      expectStatus(await probe.exchange({ version: 'HTTP/1.0', fields }), control.status);
    }),
  ],
};
