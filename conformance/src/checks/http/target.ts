import { must, should, type Check, type Section } from '../../engine/check.ts';
import { ensure, expectStatus, hasStatus, skip, type StatusPattern } from '../../engine/verdict.ts';
import { targetOf } from '../../wire/request.ts';
import { invalidLine, refused, served, unlike } from './outcomes.ts';

/** The target is the path of the URL and then `suffix`, which makes it invalid. */
function invalid(suffix: string): Check['run'] {
  const check = invalidLine(({ url }) => ({ target: url.pathname + suffix }));
  return suffix.startsWith('?') ? unlike(({ url }) => ({ target: `${url.pathname}?a` }), check) : check;
}

/** The target is in the absolute form, and invalid. */
function invalidAbsolute(spell: (url: URL) => string): Check['run'] {
  return unlike(
    ({ url }) => ({ target: url.href }),
    refused(({ url }) => ({ target: spell(url) }), '4xx'),
  );
}

/** The query is valid. The app may make of it what it likes, but the answer is not one of `wrong`. */
function validQuery(query: string, expected: string, ...wrong: StatusPattern[]): Check['run'] {
  return async (probe) => {
    const control = await probe.exchange({ target: `${probe.url.pathname}?probe=a` });
    const reply = await probe.exchange({ target: `${probe.url.pathname}?probe=${query}` });
    if (reply.status === control.status && hasStatus(reply, ...wrong))
      skip(`a plain query gets ${reply.status} too`);
    ensure(!hasStatus(reply, ...wrong), expected, `status ${reply.status}`);
  };
}

export const target: Section = {
  name: 'target',
  title: 'Request target',
  checks: [
    must(
      'target.absolute-form',
      'RFC 9112 §3.2.2',
      'Accepts the absolute form',
      served(({ url }) => ({ target: url.href })),
    ),
    must(
      'target.absolute-form-over-host',
      'RFC 9112 §3.2.2',
      'Ignores Host when the target has an authority',
      served(({ url }) => ({ target: url.href, host: 'quayside-conform.invalid' })),
    ),
    must(
      'target.absolute-form-empty-path',
      'RFC 9110 §4.2.3',
      'Takes an empty path in the absolute form for /',
      async (probe) => {
        const control = await probe.exchange({ target: '/' });
        expectStatus(await probe.exchange({ target: probe.url.origin }), control.status, 301, 308);
        if (control.status === 400) skip('the path / gets 400 too');
      },
    ),
    must(
      'target.scheme-case',
      'RFC 9110 §4.2.3',
      'Reads the scheme without regard to case',
      served(({ url }) => ({ target: url.href.replace(/^\w+/, (scheme) => scheme.toUpperCase()) })),
    ),
    must(
      'target.empty-authority',
      'RFC 9110 §4.2.1',
      'Refuses an absolute form with no host',
      invalidAbsolute((url) => `${url.protocol}//${targetOf(url)}`),
    ),
    should(
      'target.userinfo',
      'RFC 9110 §4.2.4',
      'Refuses an absolute form with userinfo',
      invalidAbsolute((url) => url.href.replace('//', '//user@')),
    ),
    must(
      'target.query-characters',
      'RFC 9112 §3.2.1',
      'Accepts every character that a query may hold',
      validQuery("-._~!$'()*+,:@/?%20", 'an answer to a valid target', 400, '5xx'),
    ),
    must(
      'target.too-long',
      'RFC 9112 §3',
      'Answers 414 to a target that is longer than it will parse',
      validQuery('a'.repeat(70_000), 'status 414, or an ordinary answer', 400, 413, 431, '5xx'),
    ),
    should('target.space', 'RFC 9112 §3.2', 'Refuses a space in the target', invalid('?a b')),
    should('target.nul', 'RFC 9112 §3.2', 'Refuses a NUL in the target', invalid('?a\0b')),
    should(
      'target.control',
      'RFC 9112 §3.2',
      'Refuses a control character in the target',
      invalid('?a\x7fb'),
    ),
    should(
      'target.non-ascii',
      'RFC 9112 §3.2',
      'Refuses bytes above ASCII in the target',
      invalid('?caf\xc3\xa9'),
    ),
    should('target.fragment', 'RFC 9112 §3.2', 'Refuses a fragment', invalid('#part')),
    should(
      'target.bad-escape',
      'RFC 9112 §3.2',
      'Refuses a path with a broken percent escape',
      invalid('%zz'),
    ),
    should(
      'target.relative',
      'RFC 9112 §3.2',
      'Refuses a path that does not start with a slash',
      invalidLine({ target: 'relative/path' }),
    ),
    should(
      'target.asterisk-with-get',
      'RFC 9112 §3.2.4',
      'Refuses the asterisk form outside OPTIONS',
      invalidLine({ target: '*' }, '4xx'),
    ),
    should(
      'target.authority-with-get',
      'RFC 9112 §3.2.3',
      'Refuses the authority form outside CONNECT',
      invalidLine(({ url }) => ({ target: `${url.hostname}:${url.port || 80}` }), '4xx'),
    ),
  ],
};
