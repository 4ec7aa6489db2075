// Targets, fields and ranges, each sent to a route that reads it.
import fc from 'fast-check';
import { type Span, expectRanges } from '../../src/checks/files/parts.ts';
import { expectBytes, expectField, expectStatus } from '../../src/engine/verdict.ts';
import { formatRequest } from '../../src/wire/request.ts';
import { HANDSHAKE } from '../harness/client.ts';
import { FILES } from '../harness/static-root.ts';
import { type Campaign, soundReply } from './campaign.ts';
import { mutated } from './mutations.ts';

const TARGETS = [
  '/users/caf%C3%A9?a=1&b=%20',
  '/inspect/a/./b/../c;d=e?f=g+h',
  'http://example.com:8080/inspect?a',
  'http://[::1]/users/7',
  '/files/docs/caf%C3%A9%20menu.txt',
  '/files/docs/../small.txt',
  '/files/docs?a=b',
  '/files/docs/',
  '/files/../secret.txt',
  '/files/.env',
  '/files/page.eta?name=%3Cb%3E',
  '/api/orders?count=2&tags[]=a&tags[]=b',
  '/api/orders/7/audit/a/b?c=d',
  '/api/orders/7.yaml?action=audit&format=xml',
  '/proxy/users/a%2Fb?c',
  '/scgi/users/%C3%A9?c',
];
const TARGET_WORDS =
  '%00 %0d%0a %2e %2E%2e %2f %5c %25 %ff %c0%ae %ed%a0%80 %ef%bf%bf ../ /.. // :// [a] [0]'.split(' ');

const DATE = 'Sun, 06 Nov 1994 08:49:37 GMT';
const FIELDS = [
  'Host: example.com:8080',
  'Host: [::1]:80',
  'Accept: text/html;level=1;q=0.9, application/*;q=0.5;a="b\\"", */*;q=0',
  'Accept: application/yaml, application/xml;charset=utf-8, text/event-stream',
  'Accept-Encoding: gzip;q=1.0, br, identity;q=0.001, *;q=0',
  'Accept-Charset: utf-8, iso-8859-1;q=0.5',
  'Accept-Language: en-GB, de;q=0.8, *;q=0.1',
  'Content-Type: multipart/form-data; boundary="a;b"; charset=utf-8',
  'If-Match: "7", W/"8+gzip"',
  'If-None-Match: W/"7", "a,b"',
  `If-Modified-Since: ${DATE}`,
  'If-Unmodified-Since: Sunday, 06-Nov-94 08:49:37 GMT',
  'Range: bytes=0-9\r\nIf-Range: Sun Nov  6 08:49:37 1994',
  'Authorization: Basic YWRhOnNlY3JldA==',
  'Authorization: Bearer a.b.c',
  'Origin: https://app.example',
  'Forwarded: for="[2001:db8::1]:4711";proto=https;host=a.example, for=127.0.0.1',
  'X-Forwarded-For: 192.0.2.1:80, ::1\r\nX-Forwarded-Proto: https\r\nX-Forwarded-Host: a.example:8443',
  'Connection: keep-alive, te\r\nTE: trailers',
  'Expect: 100-continue',
  'Last-Event-ID: 1700000000000-0',
  'Sec-WebSocket-Extensions: permessage-deflate; client_max_window_bits; server_max_window_bits="10"',
  'Sec-WebSocket-Protocol: other, chat',
];
const FIELD_WORDS = [
  ';q=',
  '0.',
  '1.000',
  'W/',
  '""',
  '*/*',
  ', ',
  'GMT',
  '99',
  '::',
  '%25',
  'unknown',
  'for=',
];
const READERS =
  '/inspect /forwarded /basic /bearer /files/small.txt /files/ /api/orders/7 /api/orders /api/docs /whole/a?size=2000 /proxy/users/7 /scgi/users/7 /push/echo /push/events'.split(
    ' ',
  );

function askReader(url: URL, target: string, lines: string) {
  const fields = [...(target === '/push/echo' ? HANDSHAKE : []), lines];
  return soundReply(
    url,
    formatRequest(url, { target, fields, host: /^host:/i.test(lines) ? null : url.host }),
  );
}

const RANGES = ['bytes=0-99', 'bytes=-100', 'bytes=4000-', 'bytes=0-0, 10-19,-5', 'bytes=4095-4096,1-2,2-3'];
const RANGE_WORDS = ['1', '9', '4095', '4096', '4097', ',0-', ',-1', ',5-9', '9'.repeat(400)];

/** A lenient reading, for a field that the server has taken as valid. */
function spansAskedFor(range: string, size: number): Span[] {
  const [line = ''] = range.split('\r\n');
  const spans = [...line.matchAll(/(\d*)-(\d*)/g)].map(([, first, last]): Span =>
    first
      ? [Number(first), Math.min(Number(last || size), size - 1)]
      : [Math.max(size - Number(last), 0), size - 1],
  );
  return spans.filter(([first, last]) => first <= last);
}

export const targets: Campaign = {
  name: 'Targets',
  runs: 20_000,
  inputs: mutated(TARGETS, TARGET_WORDS),
  attempt: async (target, { url }) => (await soundReply(url, formatRequest(url, { target }))).status,
};

export const fields: Campaign = {
  name: 'Fields',
  runs: 4000,
  inputs: fc
    .array(mutated(FIELDS, FIELD_WORDS), { minLength: 1, maxLength: 2 })
    .map((lines) => lines.join('\r\n')),
  async attempt(lines, { url }) {
    const replies = await Promise.all(READERS.map((target) => askReader(url, target, lines)));
    return replies[0]?.status ?? 0;
  },
};

export const ranges: Campaign = {
  name: 'Ranges',
  runs: 15_000,
  inputs: mutated(RANGES, RANGE_WORDS),
  async attempt(range, { url }) {
    const file = FILES['small.txt'];
    const reply = await askReader(url, '/files/small.txt', `Range: ${range}`);
    expectStatus(reply, 200, 206, 400, 416, 431);
    if (reply.status === 200) expectBytes(reply.body, file);
    if (reply.status === 206) expectRanges(reply, file, spansAskedFor(range, file.length));
    if (reply.status === 416) expectField(reply, 'Content-Range', `bytes */${file.length}`);
    return reply.status;
  },
};
