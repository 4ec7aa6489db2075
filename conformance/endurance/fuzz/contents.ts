// Request bodies in each format, and WebSocket frames.
import { deflateRawSync, gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { BINARY, PING, TEXT, closeFrame, fragmented, frame } from '../../src/checks/websocket/frames.ts';
import { ensure } from '../../src/engine/verdict.ts';
import { formatRequest } from '../../src/wire/request.ts';
import { post, withClient } from '../harness/client.ts';
import { type Campaign, soundReply } from './campaign.ts';
import { mutated } from './mutations.ts';

const ORDER = '{"customer":"A\\u00e9\xc3\xa9","count":-1.5e2,"tags":["a",[],{"b":null}]}';
const PART = '--b\r\nContent-Disposition: form-data; name=';

/** The fields that describe a body, an empty line, and the body. */
const BODIES = [
  `application/json\n\n${ORDER}`,
  `application/json; charset=utf-16le\n\n${Buffer.from(ORDER, 'utf16le').toString('latin1')}`,
  `application/json\r\nContent-Encoding: gzip\n\n${gzipSync(ORDER).toString('latin1')}`,
  `application/x-ndjson\n\n${ORDER}\r\n\n{"customer":"B","count":1}\n`,
  'application/yaml\n\n%YAML 1.2\n---\ncustomer: &a "A"\ncount: !!int 0x7\ntags:\n  - *a\n  - |\n    b\n<<: {c: [.inf, ~]}\n',
  'application/xml\n\n<?xml version="1.0" encoding="latin1"?><o a="1"><customer>&lt;&#233;</customer><count>7</count><tags><![CDATA[a]]></tags><_x0031_ xsi:nil="true"/></o>',
  'application/x-www-form-urlencoded\n\ncustomer=A+%C3%A9&count=7&tags[]=a&tags[1]=b&c[d][e]=f&_charset_=utf-8',
  `multipart/form-data; boundary=b\n\n${PART}"customer"\r\n\r\nA\r\n${PART}"f"; filename*=UTF-8''a%20b\r\nContent-Type: text/plain; charset=latin1\r\n\r\n\xe9\r\n--b--\r\n`,
];
const BODY_WORDS = [
  '\\ud800',
  '\\u0000',
  '&#0;',
  '<!DOCTYPE a>',
  '? ',
  '- ',
  ': ',
  '*a',
  '&a ',
  '!!',
  '[]',
  '[999999999]',
  '--b',
  'toJSON',
  'toString',
  'length',
];
const ANSWER_TYPES = ['application/json', 'application/yaml', 'application/xml'];

export const bodies: Campaign = {
  name: 'Bodies',
  runs: 6000,
  inputs: mutated(BODIES, BODY_WORDS),
  async attempt(input, { url }) {
    const [type = '', ...rest] = input.split('\n\n');
    const send = (target: string, ...fields: string[]) =>
      soundReply(url, formatRequest(url, post(target, type, rest.join('\n\n'), ...fields)));
    const replies = await Promise.all([
      ...ANSWER_TYPES.map((answer) => send('/api/mirror', `Accept: ${answer}`)),
      send('/api/orders'),
      send('/api/totals'),
    ]);
    return replies[0]?.status ?? 0;
  },
};

const FRAMES = [
  frame(TEXT, 'Hé'),
  frame(BINARY, Buffer.alloc(130, 7)),
  Buffer.concat(fragmented(TEXT, ['a', '', 'é'])),
  frame(PING, 'p'),
  frame(TEXT, deflateRawSync('Hello, hello'), { rsv: 4 }),
  closeFrame(1000, 'Bye'),
].map((bytes) => bytes.toString('latin1'));

export const frames: Campaign = {
  name: 'WebSocket frames',
  runs: 6000,
  inputs: fc
    .array(fc.oneof(mutated(FRAMES), fc.constantFrom(...FRAMES)), { minLength: 1, maxLength: 3 })
    .map((parts) => parts.join('')),
  attempt: (input, { url }) =>
    withClient(url, async (client) => {
      const channel = await client.upgrade('/push/echo', 'Sec-WebSocket-Extensions: permessage-deflate');
      client.send(input);
      client.end();
      const ending = await channel.nextEnding('the connection to end');
      await channel.expectEnd();
      const code = ending.kind === 'close' ? ending.code : undefined;
      ensure(code !== 1011, 'a close code that blames the client', '1011');
      return code !== undefined && code < 1010 ? code : 'other';
    }),
};
