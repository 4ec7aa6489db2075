import { must, should, type Section } from '../../engine/check.ts';
import { ensure, expectNoField, skip } from '../../engine/verdict.ts';
import { announcesClose } from '../../wire/connection.ts';
import { requirePersistence } from './controls.ts';
import { expectLikeGet, invalidLine, requireOldServed, served } from './outcomes.ts';

const OLD = { version: 'HTTP/1.0' };

export const version: Section = {
  name: 'version',
  title: 'Versions',
  checks: [
    should('version.reply', 'RFC 9110 §6.2', 'Answers HTTP/1.1 in HTTP/1.1', async (probe) => {
      const reply = await probe.exchange();
      ensure(reply.version === '1.1', 'HTTP/1.1', `HTTP/${reply.version}`);
    }),
    should(
      'version.http-1-0',
      'RFC 9112 §2.3',
      'Serves HTTP/1.0, or says that it does not',
      async (probe) => {
        await expectLikeGet(probe, await probe.exchange(OLD), 426, 505);
      },
    ),
    must(
      'version.http-1-0-no-coding',
      'RFC 9112 §6.1',
      'Sends no Transfer-Encoding to HTTP/1.0',
      async (probe) => {
        const reply = await probe.exchange(OLD);
        expectNoField(reply, 'Transfer-Encoding');
        requireOldServed(reply);
      },
    ),
    must(
      'version.http-1-0-closes',
      'RFC 9112 §9.3',
      'Closes after an HTTP/1.0 request without keep-alive',
      async (probe) => {
        const connection = await probe.send(OLD);
        const reply = await connection.reply();
        await connection.expectClose();
        requireOldServed(reply);
        await requirePersistence(probe);
      },
    ),
    must(
      'version.http-1-0-keep-alive',
      'RFC 9112 §9.3',
      'Stays open for HTTP/1.0 when it says that it will',
      async (probe) => {
        const request = { ...OLD, fields: ['Connection: keep-alive'] };
        const connection = await probe.send(request);
        const first = await connection.reply();
        connection.send(probe.format(request));
        const promised = first.fields.list('connection').includes('keep-alive') && !announcesClose(first);
        if (!promised && (await connection.closes()))
          skip('the server does not keep HTTP/1.0 connections open');
        const { status } = await connection.reply();
        ensure(status === first.status, `status ${first.status} again`, `status ${status}`);
      },
    ),
    should(
      'version.higher-minor',
      'RFC 9110 §6.2',
      'Treats HTTP/1.2 as HTTP/1.1',
      served({ version: 'HTTP/1.2' }),
    ),
    should(
      'version.unknown-major',
      'RFC 9110 §15.6.6',
      'Refuses HTTP/9.0, or answers it in a version that it knows',
      async (probe) => {
        const reply = await probe.exchange({ version: 'HTTP/9.0' });
        await expectLikeGet(probe, reply, 400, 505);
        ensure(reply.version.startsWith('1.'), 'a reply in HTTP/1.x', `HTTP/${reply.version}`);
      },
    ),
    should(
      'version.lower-case',
      'RFC 9112 §2.3',
      'Refuses a version in lower case',
      invalidLine({ version: 'http/1.1' }, 505),
    ),
    should(
      'version.two-digits',
      'RFC 9112 §2.3',
      'Refuses a minor version of two digits',
      invalidLine({ version: 'HTTP/1.10' }, 505),
    ),
    should(
      'version.no-minor',
      'RFC 9112 §2.3',
      'Refuses a version with no minor number',
      invalidLine({ version: 'HTTP/1' }, 505),
    ),
    should(
      'version.other-protocol',
      'RFC 9112 §2.3',
      'Refuses the name of another protocol',
      invalidLine({ version: 'RTSP/1.0' }, 505),
    ),
  ],
};
