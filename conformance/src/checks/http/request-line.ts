import { must, should, type Section } from '../../engine/check.ts';
import type { Probe } from '../../engine/probe.ts';
import { ensure, expectStatus, hasStatus, skip } from '../../engine/verdict.ts';
import { targetOf } from '../../wire/request.ts';
import { getStatus } from './controls.ts';
import { expectLikeGet, invalidLine, refused, served, servedOr } from './outcomes.ts';

/** A plain GET with another first line, in which TARGET stands for the target. */
function withLine(line: string) {
  return (probe: Probe) =>
    probe.format().replace(/^.*\r\n/, () => line.replace('TARGET', () => targetOf(probe.url)));
}

export const requestLine: Section = {
  name: 'request-line',
  title: 'Request line',
  checks: [
    must(
      'request-line.byte-by-byte',
      'RFC 9112 §2.2',
      'Reads a request that arrives one byte at a time',
      async (probe) => {
        const connection = await probe.connect();
        await connection.sendPieces(probe.format());
        await expectLikeGet(probe, await connection.reply());
      },
    ),
    should(
      'request-line.leading-empty-line',
      'RFC 9112 §2.2',
      'Ignores an empty line before the request line',
      served((probe) => `\r\n${probe.format()}`),
    ),
    should(
      'request-line.bare-lf',
      'RFC 9112 §2.2',
      'Takes a bare LF for the end of the line, or refuses it',
      servedOr(withLine('GET TARGET HTTP/1.1\n'), 400),
    ),
    must(
      'request-line.bare-cr',
      'RFC 9112 §2.2',
      'Takes a bare CR for an error or for a space',
      async (probe) => {
        const usual = await probe.once(getStatus);
        const reply = await probe.exchange({ target: '/a\rb' });
        if (reply.status === 301 && usual === 301)
          skip('a plain GET gets 301 too, so it does not show a refusal');
        if (hasStatus(reply, 400, 301)) return;
        const spaced = await probe.exchange({ target: '/a b' });
        expectStatus(reply, 400, 301, spaced.status);
        skip(`a space there gets ${spaced.status} too, which does not show whether the CR was replaced`);
      },
    ),
    should(
      'request-line.extra-spaces',
      'RFC 9112 §3',
      'Reads past doubled spaces, or refuses them',
      servedOr(withLine('GET  TARGET  HTTP/1.1\r\n'), 400, 301),
    ),
    should(
      'request-line.tabs',
      'RFC 9112 §3',
      'Takes tabs for separators, or refuses them',
      servedOr(withLine('GET\tTARGET\tHTTP/1.1\r\n'), 400, 301),
    ),
    should(
      'request-line.trailing-space',
      'RFC 9112 §3',
      'Ignores a space after the version, or refuses it',
      servedOr(withLine('GET TARGET HTTP/1.1 \r\n'), 400, 301),
    ),
    should(
      'request-line.no-target',
      'RFC 9112 §3.2',
      'Refuses a line with no target',
      invalidLine(withLine('GET HTTP/1.1\r\n')),
    ),
    should(
      'request-line.no-version',
      'RFC 9112 §3.2',
      'Refuses a line with no version',
      invalidLine(withLine('GET TARGET\r\n'), 505),
    ),
    should(
      'request-line.extra-word',
      'RFC 9112 §3.2',
      'Refuses a word after the version',
      invalidLine(withLine('GET TARGET HTTP/1.1 extra\r\n')),
    ),
    should(
      'request-line.method-not-token',
      'RFC 9112 §3.1',
      'Refuses a method that is not a token',
      invalidLine({ method: 'G(T' }, 501),
    ),
    should(
      'request-line.not-http',
      'RFC 9112 §2.2',
      'Refuses bytes that are not HTTP',
      refused(() => '\x01\x02\xfe\xff\r\n\r\n', 400),
    ),
    should(
      'request-line.8000-bytes',
      'RFC 9112 §3',
      'Supports a request line of 8000 bytes',
      async (probe) => {
        const short = `${probe.url.pathname}?padding=a`;
        const control = await probe.exchange({ target: short });
        const reply = await probe.exchange({ target: short.padEnd(8000 - 'GET  HTTP/1.1'.length, 'a') });
        const supported = !hasStatus(reply, 400, 413, 414, 431, '5xx');
        if (!supported && reply.status === control.status) skip(`a short query gets ${reply.status} too`);
        ensure(supported, `status ${control.status}, as for a short query`, `status ${reply.status}`);
      },
    ),
  ],
};
