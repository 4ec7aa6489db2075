import { must, should, type Check, type Section } from '../../engine/check.ts';
import type { Probe, Request } from '../../engine/probe.ts';
import { ensure, expectBytes, skip } from '../../engine/verdict.ts';
import { unframed } from './bodies.ts';
import { getStatus, noReply } from './controls.ts';
import { fixtureUrl } from './fixture-routes.ts';
import { deliver, expectInStep, expectLikeGet, refused, served, servedOr } from './outcomes.ts';

/**
 * `hide` puts a line where it must not count as a field line. The server may answer 400, or serve the request without
 * that field. It takes a field with a visible effect to show which it did, so there are three to try.
 */
function hidden(hide: (line: string, probe: Probe, request: Request) => string): Check['run'] {
  return async (probe) => {
    await probe.once(getStatus);
    const ask = async (line: string, request: Request = {}) => {
      const connection = await deliver(probe, () => hide(line, probe, request));
      return [connection, await connection.reply()] as const;
    };
    // A server that takes this for a field line waits for a body, or eats the start of the next request.
    const [connection, reply] = await ask('Content-Length: 5');
    await expectLikeGet(probe, reply, 400);
    const persists = await expectInStep(probe, connection, reply);
    connection.destroy();

    if ((await probe.exchange({ host: null }).catch(noReply))?.status === 400) {
      const [, { status }] = await ask(`Host: ${probe.url.host}`, { host: null });
      return ensure(status === 400, 'status 400, as the request has no Host', `status ${status}`);
    }
    if (reply.status === 400) return;
    if (!persists)
      skip('the server closes after its reply, which hides whether it took the line for a field');
    const stays = await expectInStep(probe, ...(await ask('Connection: close')));
    ensure(stays, 'the connection to stay open, as the request has no Connection', 'a close');
  };
}

async function handlesNul(probe: Probe): Promise<void> {
  // With a space for the NUL this length is invalid too, so both permitted readings end in 400.
  await unframed({ fields: ['Content-Length: 0\x000'] }, 400)(probe);
  const fields = ['X-Probe: a\0b'];
  const reply = await probe.exchange({ fields });
  if (reply.status === 400) return;
  await expectLikeGet(probe, reply);
  const url = await fixtureUrl(probe, 'field').catch(() =>
    skip('a value with a NUL is served, and only the field fixture can show whether the NUL was replaced'),
  );
  expectBytes((await probe.exchange({ url, fields })).body, 'a b');
}

export const fields: Section = {
  name: 'fields',
  title: 'Field syntax',
  checks: [
    must(
      'fields.name-case',
      'RFC 9110 §5.1',
      'Reads names without regard to case',
      served(({ url }) => ({ host: null, fields: [`hOsT: ${url.host}`] })),
    ),
    must(
      'fields.name-characters',
      'RFC 9110 §5.1',
      'Accepts every token character in a name',
      served({ fields: ["X-!#$%&'*+.^_`|~09: a"] }),
    ),
    should(
      'fields.unknown',
      'RFC 9110 §5.1',
      'Ignores a field that it does not know',
      served({ fields: ['X-Quayside-Unknown: a'] }),
    ),
    must(
      'fields.repeated',
      'RFC 9110 §5.3',
      'Accepts a list that is spread over two lines',
      served({ fields: ['Accept: */*', 'Accept: text/plain;q=0.5'] }),
    ),
    must(
      'fields.no-space',
      'RFC 9112 §5',
      'Needs no space after the colon',
      served(({ url }) => ({ host: null, fields: [`Host:${url.host}`] })),
    ),
    must(
      'fields.spaces-around-value',
      'RFC 9110 §5.5',
      'Drops spaces around a value',
      served(({ url }) => ({ host: `  ${url.host}  ` })),
    ),
    must(
      'fields.tabs-around-value',
      'RFC 9110 §5.5',
      'Drops tabs around a value',
      served(({ url }) => ({ host: `\t${url.host}\t` })),
    ),
    must('fields.empty-value', 'RFC 9110 §5.5', 'Accepts an empty value', served({ fields: ['X-Probe:'] })),
    must(
      'fields.tab-in-value',
      'RFC 9110 §5.5',
      'Accepts a tab inside a value',
      served({ fields: ['X-Probe: a\tb'] }),
    ),
    should(
      'fields.obs-text',
      'RFC 9110 §5.5',
      'Treats bytes above ASCII in a value as opaque',
      served({ fields: ['X-Probe: caf\xe9 \xff'] }),
    ),
    must(
      'fields.space-before-colon',
      'RFC 9112 §5.1',
      'Answers 400 to a space before the colon',
      refused({ fields: ['X-Probe : a'] }, 400),
    ),
    must(
      'fields.tab-before-colon',
      'RFC 9112 §5.1',
      'Answers 400 to a tab before the colon',
      refused({ fields: ['X-Probe\t: a'] }, 400),
    ),
    must(
      'fields.folded',
      'RFC 9112 §5.2',
      'Unfolds a folded line, or answers 400',
      hidden((line, probe, request) => probe.format({ ...request, fields: ['X-Probe: a', ` ${line}`] })),
    ),
    must(
      'fields.indented-first-line',
      'RFC 9112 §2.2',
      'Ignores an indented first field line, or refuses it',
      hidden((line, probe, request) => probe.format(request).replace('\r\n', `\r\n ${line}\r\n`)),
    ),
    must(
      'fields.bare-cr',
      'RFC 9110 §5.5',
      'Takes a CR in a value for an error or a space, never for a line end',
      hidden((line, probe, request) => probe.format({ ...request, fields: [`X-Probe: a\r${line}`] })),
    ),
    must(
      'fields.nul',
      'RFC 9110 §5.5',
      'Refuses a NUL in Content-Length, and refuses or replaces one in another value',
      handlesNul,
    ),
    should(
      'fields.empty-name',
      'RFC 9112 §2.2',
      'Refuses a line with no name',
      refused({ fields: [': a'] }, 400),
    ),
    should(
      'fields.no-colon',
      'RFC 9112 §2.2',
      'Refuses a line with no colon',
      refused({ fields: ['X-Probe'] }, 400),
    ),
    should(
      'fields.name-not-token',
      'RFC 9112 §2.2',
      'Refuses a delimiter in a name',
      refused({ fields: ['X-(Probe): a'] }, 400),
    ),
    should(
      'fields.name-non-ascii',
      'RFC 9112 §2.2',
      'Refuses bytes above ASCII in a name',
      refused({ fields: ['X-Caf\xe9: a'] }, 400),
    ),
    must(
      'fields.huge-value',
      'RFC 9110 §5.4',
      'Answers 4xx to a value that is larger than it will process',
      servedOr({ fields: [`X-Probe: ${'a'.repeat(70_000)}`] }, '4xx'),
    ),
    must(
      'fields.very-many',
      'RFC 9110 §5.4',
      'Answers 4xx to more fields than it will process',
      servedOr({ fields: Array.from({ length: 1000 }, (_, index) => `X-${index}: a`) }, '4xx'),
    ),
  ],
};
