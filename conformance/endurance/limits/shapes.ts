// Inputs that can be made at any size, each in the form that costs its parser most.
import { gzipSync } from 'node:zlib';
import type { RequestParts } from '../../src/wire/request.ts';
import { HANDSHAKE, chunked, post } from '../harness/client.ts';
import { KiB, MiB } from '../server/protocol.ts';

export interface InputShape {
  readonly name: string;
  /** The usual size, in bytes. */
  readonly usual: number;
  /** A size just below the limit. */
  readonly most: number;
  /** The statuses that are right. A refusal is among them where a further limit may come first. */
  readonly statuses: readonly number[];
  readonly build: (size: number) => RequestParts;
}

type Make = (size: number) => string;

/** `unit` repeated to at most `size` bytes, with its two ends. */
export function fill(unit: string, before = '', after = ''): Make {
  return (size) =>
    before + unit.repeat(Math.floor((size - before.length - after.length) / unit.length)) + after;
}

/** The same with a number in each unit, for keys that must differ. */
function numbered(unit: (key: string) => string, before = '', after = ''): Make {
  return (size) => {
    const length = Math.floor((size - before.length - after.length) / unit('k00000').length);
    const units = Array.from({ length }, (_, index) => unit(`k${index.toString(36).padStart(5, '0')}`));
    return before + units.join('') + after;
  };
}

function target(name: string, make: Make, ...statuses: number[]): InputShape {
  return {
    name: `Target: ${name}`,
    usual: 160,
    most: 16 * KiB - 1,
    statuses,
    build: (size) => ({ target: make(size) }),
  };
}

function field(name: string, path: string, make: Make, statuses = [200], others: string[] = []): InputShape {
  const build = (size: number) => ({ target: path, fields: [...others, make(size)] });
  return { name: `Field: ${name}`, usual: 600, most: 63 * KiB, statuses, build };
}

function body(name: string, path: string, type: string, make: Make, statuses = [200]): InputShape {
  const build = (size: number) => post(path, type, make(size));
  return { name: `Body: ${name}`, usual: 100 * KiB, most: 10 * MiB - 1, statuses, build };
}

const JSON_TYPE = 'application/json';
const YAML = 'application/yaml';
const XML = 'application/xml';
const FORM = 'application/x-www-form-urlencoded';
const MULTIPART = 'multipart/form-data; boundary=edge';
const PART = '--edge\r\nContent-Disposition: form-data; name="a"\r\n\r\n';
const NEST = `${'['.repeat(126)}${']'.repeat(126)},`;
const OR_TOO_LARGE = [200, 413];

export const SHAPES: readonly InputShape[] = [
  target('one segment', fill('%C3%A9', '/users/'), 200),
  target('dot segments', fill('/a/..', '', '/users/7'), 200),
  target('segments under files', fill('/a', '/files'), 404),
  target('segments under rest', fill('/a', '/api/orders/7/audit'), 200),
  target('a query', fill('tags=a&', '/api/orders?'), 200),
  field(
    'Accept',
    '/api/orders/7',
    numbered((key) => `a/${key};q=0.5,`, 'Accept: ', '*/*'),
  ),
  field(
    'Accept with parameters',
    '/inspect',
    numbered((key) => `;${key}="\\""`, 'Accept: text/html'),
  ),
  field('Accept-Language', '/inspect', fill('-a', 'Accept-Language: en')),
  field('spaces in a list', '/inspect', fill(' ', 'Accept-Encoding: gzip', 'x')),
  field('open quotes', '/inspect', fill('"\\', 'Content-Type: a/b;c=')),
  field('If-None-Match', '/files/small.txt', fill('W/"a",', 'If-None-Match: ')),
  field('Range', '/files/small.txt', fill('0-0,', 'Range: bytes=')),
  field('X-Forwarded-For', '/inspect', fill('127.0.0.1,', 'X-Forwarded-For: ', '::1')),
  field('Forwarded', '/forwarded', fill('for="[::1]";proto=http,', 'Forwarded: ', 'for=127.0.0.1')),
  field(
    'Connection, through the proxy',
    '/proxy/users/7',
    numbered((key) => `${key},`, 'Connection: ', 'a'),
  ),
  field(
    'WebSocket extensions',
    '/push/echo',
    fill('a;b=c,', 'Sec-WebSocket-Extensions: ', 'a'),
    [101],
    HANDSHAKE,
  ),
  field(
    'WebSocket protocols',
    '/push/echo',
    numbered((key) => `${key},`, 'Sec-WebSocket-Protocol: ', 'chat'),
    [101],
    HANDSHAKE,
  ),
  {
    name: 'Field: many lines',
    usual: 20 * 12,
    most: 254 * 12,
    statuses: [200],
    build: (size) => ({ target: '/inspect', fields: Array.from({ length: size / 12 }, () => 'Accept: a/b') }),
  },
  {
    name: 'Chunk extensions',
    usual: 160,
    most: 16 * KiB - 8,
    statuses: [200],
    build: (size) => chunked('/bytes', `1${fill(';a=b')(size)}\r\nx\r\n0\r\n\r\n`),
  },
  {
    name: 'Trailers',
    usual: 600,
    most: 63 * KiB,
    statuses: [200],
    build: (size) => chunked('/bytes', `0\r\n${fill('a', 'X-Sum: ')(size)}\r\n\r\n`),
  },
  body('bytes', '/bytes', 'application/octet-stream', fill('x')),
  {
    ...body('gzip', '', '', String),
    build: (size) => post('/bytes', 'text/plain', gzipSync(Buffer.alloc(size)), 'Content-Encoding: gzip'),
  },
  {
    ...body('chunks of one byte', '', '', String),
    build: (size) => chunked('/bytes', `${fill('1\r\nx\r\n')(size)}0\r\n\r\n`),
  },
  body('windows-1252', '/text', 'text/plain; charset=windows-1252', fill('\x80')),
  body('UTF-32', '/text', 'text/plain; charset=utf-32le', fill('a\0\0\0')),
  body('JSON records', '/json', JSON_TYPE, fill('{"id":7,"name":"Ada"},', '[', '0]')),
  body('JSON empty objects', '/json', JSON_TYPE, fill('{},', '[', '0]'), OR_TOO_LARGE),
  body('JSON nested to the limit', '/json', JSON_TYPE, fill(NEST, '[', '0]'), OR_TOO_LARGE),
  body('JSON with a late mistake', '/json', JSON_TYPE, fill('1,\n', '[', ']'), [400, 413]),
  body('JSON that fails its schema', '/api/orders', JSON_TYPE, fill('1,', '{"tags":[', '1]}'), [422, 413]),
  body(
    'JSON mirrored',
    '/api/mirror',
    JSON_TYPE,
    numbered((key) => `"${key}":1,`, '{', '"z":1}'),
    OR_TOO_LARGE,
  ),
  body('NDJSON read whole', '/api/any', 'application/x-ndjson', fill('1\n'), OR_TOO_LARGE),
  body('NDJSON streamed', '/api/totals', 'application/x-ndjson', fill('{"customer":"A","count":1}\n')),
  body('form, one field', '/form', FORM, fill('%41+', 'a=')),
  body('form, many fields', '/form', FORM, fill('a=&'), OR_TOO_LARGE),
  body(
    'form, brackets',
    '/api/any',
    FORM,
    numbered((key) => `${key}${'[a]'.repeat(120)}=1&`),
    OR_TOO_LARGE,
  ),
  body('multipart, near boundaries', '/form', MULTIPART, fill('\r\n--edg', PART, '\r\n--edge--\r\n')),
  body('multipart, many parts', '/form', MULTIPART, fill(`${PART}1\r\n`, '', '--edge--\r\n'), OR_TOO_LARGE),
  body('YAML records', '/api/any', YAML, fill('- id: 7\n  name: Ada\n'), OR_TOO_LARGE),
  body('YAML flow list', '/api/any', YAML, fill('1,', '[', '1]'), OR_TOO_LARGE),
  body(
    'YAML keys',
    '/api/any',
    YAML,
    numbered((key) => `${key}: 1\n`),
    OR_TOO_LARGE,
  ),
  body('YAML quoted text', '/api/any', YAML, fill('a\\n', '"', '"'), OR_TOO_LARGE),
  body('YAML block text', '/api/any', YAML, fill(' a\n', '|\n'), OR_TOO_LARGE),
  body('YAML mistakes', '/api/any', YAML, fill(']\n'), [400, 413]),
  body('XML elements', '/api/any', XML, fill('<a/>', '<r>', '</r>'), OR_TOO_LARGE),
  body(
    'XML attributes',
    '/api/any',
    XML,
    numbered((key) => ` ${key}=""`, '<r', '/>'),
    OR_TOO_LARGE,
  ),
  body('XML entities', '/api/any', XML, fill('&lt;', '<r>', '</r>'), OR_TOO_LARGE),
];
