import type { Section } from '../../engine/check.ts';
import type { Probe } from '../../engine/probe.ts';
import { ensure, expectBytes, skip } from '../../engine/verdict.ts';
import { FLAGS_OF, describeFrame } from '../../wire/http2/frame-log.ts';
import { DEFAULT_FRAME_SIZE, FLAG, RESERVED_BIT, TYPE, data, headers } from '../../wire/http2/frames.ts';
import { fieldBlock } from '../../wire/http2/hpack-encoder.ts';
import type { Field } from '../../wire/http2/hpack-table.ts';
import { valueOf } from '../../wire/http2/stream.ts';
import { quote } from '../../wire/visible.ts';
import { fixture, plainGet, uploadUrl } from './controls.ts';
import { basic, check, malformedUpload, takes } from './kinds.ts';
import { CONTENT, PROBE, continued, get, post, requestFields } from './requests.ts';
import { open, replyOn, roundTrip, waitFor } from './session.ts';

const CONNECTION_SPECIFIC = [
  'connection',
  'keep-alive',
  'proxy-connection',
  'transfer-encoding',
  'upgrade',
  'te',
];
const LARGE_UPLOAD = 300_000;

const length = (size: number): Field => ['content-length', `${size}`];
const trailers = (fields: Field[], flags?: number) => headers(1, fieldBlock(fields), flags);
const unfinished = (url: URL) => [post(url), data(1, CONTENT, 0)];

async function fetched(probe: Probe, url = probe.url, method = 'GET') {
  const client = await open(probe);
  client.send(headers(1, fieldBlock(requestFields(url, method))));
  return { client, reply: await replyOn(client, 1) };
}

function eachField(
  id: string,
  spec: string,
  title: string,
  expected: string,
  isValid: (field: Field, index: number) => boolean,
) {
  return check(id, spec, title, async (probe) => {
    for (const [index, field] of ((await fetched(probe)).reply.head ?? []).entries()) {
      ensure(isValid(field, index), expected, quote(field.join(': ')));
    }
  });
}

export const requests: Section = {
  name: 'h2-request',
  title: 'HTTP/2: content and trailers of requests',
  checks: [
    basic('h2-request.get', '§8.1', 'Answers a GET', async (probe) => {
      await fetched(probe);
    }),
    check('h2-request.post', '§8.1', 'Answers a POST', async (probe) => {
      const url = await uploadUrl(probe);
      const client = await open(probe);
      client.send(post(url), data(1, CONTENT));
      await replyOn(client, 1);
    }),
    takes('h2-request.length', '§8.1.1', 'Takes content that matches its content-length', (url) => [
      post(url, 1, length(6)),
      data(1, 'one', 0),
      data(1, 'two'),
    ]),
    takes('h2-request.trailers', '§8.1', 'Takes trailers', (url) => [...unfinished(url), trailers([PROBE])]),
    takes('h2-request.continued-trailers', '§8.1', 'Takes trailers in several frames', (url) => [
      ...unfinished(url),
      ...continued(trailers([PROBE]), 4),
    ]),
    malformedUpload(
      'h2-request.content-too-long',
      '§8.1.1',
      'more content than its content-length',
      (url) => [post(url, 1, length(1)), data(1, CONTENT)],
    ),
    malformedUpload(
      'h2-request.content-too-short',
      '§8.1.1',
      'less content than its content-length',
      (url) => [post(url, 1, length(99)), data(1, CONTENT)],
    ),
    malformedUpload(
      'h2-request.content-missing',
      '§8.1.1',
      'a content-length and END_STREAM on its head',
      (url) => [headers(1, post(url, 1, length(5)).payload)],
    ),
    malformedUpload(
      'h2-request.short-before-trailers',
      '§8.1.1',
      'trailers before the end of its content-length',
      (url) => [post(url, 1, length(99)), data(1, CONTENT, 0), trailers([PROBE])],
    ),
    malformedUpload('h2-request.pseudo-in-trailers', '§8.1', 'a pseudo-field in its trailers', (url) => [
      ...unfinished(url),
      trailers([[':method', 'POST']]),
    ]),
    malformedUpload(
      'h2-request.uppercase-in-trailers',
      '§8.2.1',
      'an uppercase name in its trailers',
      (url) => [...unfinished(url), trailers([['X-Probe', 'a']])],
    ),
    malformedUpload('h2-request.trailers-without-end', '§8.1', 'trailers that lack END_STREAM', (url) => [
      ...unfinished(url),
      trailers([PROBE], FLAG.END_HEADERS),
      data(1, ''),
    ]),
    check(
      'h2-request.large',
      '§6.9.1',
      'Gives enough window for 300 KB, and hands it all over',
      async (probe) => {
        const url = await fixture(probe, 'echo');
        const client = await open(probe);
        const content = Buffer.alloc(LARGE_UPLOAD, '0123456789a');
        const stream = client.stream(1);
        client.send(post(url));
        for (let sent = 0; sent < content.length && !stream.isOver;) {
          await waitFor(client, 'WINDOW_UPDATE', () => client.sendWindow(1) > 0 || stream.isOver);
          const piece = content.subarray(sent, (sent += Math.min(client.sendWindow(1), DEFAULT_FRAME_SIZE)));
          client.send(data(1, piece, sent < content.length ? 0 : FLAG.END_STREAM));
        }
        if ((await replyOn(client, 1)).status === 413) skip('the server refuses so much content');
        expectBytes(stream.body, content);
      },
    ),
  ],
};

export const replies: Section = {
  name: 'h2-reply',
  title: 'HTTP/2: replies',
  checks: [
    eachField(
      'h2-reply.status',
      '§8.3.2',
      'Sends :status first, and no other pseudo-field',
      'one :status of three digits, and then regular fields',
      ([name, value], index) =>
        index === 0 ? name === ':status' && /^\d{3}$/.test(value) : !name.startsWith(':'),
    ),
    eachField('h2-reply.names', '§8.2.1', 'Sends valid field names, in lowercase', 'a valid name', ([name]) =>
      /^:?[!-9;-@[-~]+$/.test(name),
    ),
    eachField(
      'h2-reply.values',
      '§8.2.1',
      'Sends valid field values',
      'no NUL, CR, LF or outer whitespace',
      ([, value]) => !/[\0\r\n]|^[ \t]|[ \t]$/.test(value),
    ),
    eachField(
      'h2-reply.connection-fields',
      '§8.2.2',
      'Sends no connection-specific field',
      'no connection-specific field',
      ([name]) => !CONNECTION_SPECIFIC.includes(name),
    ),
    check('h2-reply.length', '§8.1.1', 'Sends as much content as its content-length says', async (probe) => {
      const { reply } = await fetched(probe);
      const declared = valueOf(reply.head, 'content-length') ?? skip('the reply has no content-length');
      if (reply.status === 204 || reply.status === 304) skip('the reply has no content');
      ensure(Number(declared) === reply.body.length, `${quote(declared)} bytes`, `${reply.body.length}`);
    }),
    check('h2-reply.head', 'RFC 9110 §9.3.2', 'Sends no content for HEAD', async (probe) => {
      if ((await probe.once(plainGet)).body.length === 0) skip('a GET has no content either');
      expectBytes((await fetched(probe, probe.url, 'HEAD')).reply.body, '');
    }),
    check('h2-reply.unused-bits', '§4.1', 'Leaves unused flags and the reserved bit unset', async (probe) => {
      for (const frame of (await fetched(probe)).client.frames.filter(
        ({ type }) => type <= TYPE.CONTINUATION,
      )) {
        const unused = (FLAGS_OF[frame.type] ?? []).reduce((rest, name) => rest & ~FLAG[name], frame.flags);
        ensure(unused === 0 && frame.stream < RESERVED_BIT, 'no such bit', describeFrame(frame));
      }
    }),
    check(
      'h2-reply.no-push',
      '§6.5.2',
      'Promises nothing to a client that has turned push off',
      async (probe) => {
        const { client } = await fetched(probe);
        ensure(!client.frames.some(({ type }) => type === TYPE.PUSH_PROMISE), 'no push', 'PUSH_PROMISE');
      },
    ),
    check(
      'h2-reply.nothing-after-end',
      '§5.1',
      'Sends a head first, and no content or fields after END_STREAM',
      async (probe) => {
        const { client } = await fetched(probe);
        if (!client.goaway) await roundTrip(client);
        const frames = client.frames.filter(({ type, stream }) => stream === 1 && type <= TYPE.HEADERS);
        for (const [index, frame] of frames.entries()) {
          const inPlace =
            index === 0 ? frame.type === TYPE.HEADERS : !((frames[index - 1]?.flags ?? 0) & FLAG.END_STREAM);
          ensure(inPlace, 'HEADERS first, and END_STREAM last', describeFrame(frame));
        }
      },
    ),
    check(
      'h2-reply.trailers',
      '§8.1',
      'Sends trailers in a last field block, with no pseudo-field',
      async (probe) => {
        const { reply } = await fetched(probe, await fixture(probe, 'trailers'));
        const last = reply.sections.at(-1);
        if (!last || last === reply.head) skip('the server dropped the trailers, as it may');
        expectBytes(
          Buffer.from(last.map((field) => field.join(': ')).join('\n'), 'latin1'),
          'x-lines: 3',
          'the trailers',
        );
      },
    ),
    check(
      'h2-reply.broken',
      '§8.1',
      'Does not mark a reply as whole when its source fails',
      async (probe) => {
        const url = await fixture(probe, 'broken');
        const client = await open(probe);
        const stream = client.stream(1);
        client.send(get(url));
        ensure((await client.watch(() => stream.isOver)) !== 'silent', 'RST_STREAM', 'silence');
        ensure(
          !stream.ended || (stream.status ?? 0) >= 500,
          'RST_STREAM',
          `status ${stream.status} and END_STREAM`,
        );
      },
    ),
  ],
};
