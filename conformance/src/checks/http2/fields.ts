import type { Section } from '../../engine/check.ts';
import { headers } from '../../wire/http2/frames.ts';
import { fieldBlock } from '../../wire/http2/hpack-encoder.ts';
import type { Field } from '../../wire/http2/hpack-table.ts';
import { advised, malformed, serves } from './kinds.ts';
import { PROBE, get, requestFields } from './requests.ts';

const adding = (field: Field) => (fields: Field[]) => [...fields, field];
const leading = (field: Field) => (fields: Field[]) => [field, ...fields];
const without = (name: string) => (fields: Field[]) => fields.filter((field) => field[0] !== name);
const twice = (name: string) => (fields: Field[]) =>
  fields.flatMap((field) => (field[0] === name ? [field, field] : [field]));
const changing = (name: string, change: (value: string) => string) => (fields: Field[]) =>
  fields.map((field): Field => (field[0] === name ? [name, change(field[1])] : field));

const badName = (id: string, what: string, name: string) =>
  malformed(id, '§8.2.1', `${what} in a field name`, adding([name, 'a']));
const badValue = (id: string, what: string, value: string) =>
  malformed(id, '§8.2.1', `${what} a field value`, adding(['x-probe', value]));
const hopByHop = (id: string, field: Field) => malformed(id, '§8.2.2', field.join(': '), adding(field));

export const pseudoFields: Section = {
  name: 'h2-pseudo',
  title: 'HTTP/2: pseudo-header fields',
  checks: [
    serves('h2-pseudo.any-order', '§8.3', 'Serves pseudo-fields in any order', (url) => [
      headers(1, fieldBlock([...requestFields(url).slice(0, 4).reverse(), ...requestFields(url).slice(4)])),
    ]),
    serves('h2-pseudo.same-host', '§8.3.1', 'Serves a Host that equals :authority', (url) => [
      get(url, 1, ['host', url.host]),
    ]),
    malformed('h2-pseudo.no-method', '§8.3.1', 'no :method', without(':method')),
    malformed('h2-pseudo.no-scheme', '§8.3.1', 'no :scheme', without(':scheme')),
    malformed('h2-pseudo.no-path', '§8.3.1', 'no :path', without(':path')),
    malformed('h2-pseudo.two-methods', '§8.3', ':method twice', twice(':method')),
    malformed('h2-pseudo.two-schemes', '§8.3', ':scheme twice', twice(':scheme')),
    malformed('h2-pseudo.two-paths', '§8.3', ':path twice', twice(':path')),
    malformed('h2-pseudo.two-authorities', '§8.3', ':authority twice', twice(':authority')),
    malformed('h2-pseudo.unknown', '§8.3', 'an undefined pseudo-field', leading([':probe', 'a'])),
    malformed('h2-pseudo.status', '§8.3', ':status', leading([':status', '200'])),
    malformed('h2-pseudo.after-field', '§8.3', 'a pseudo-field after a regular one', (fields) =>
      fields.toSpliced(3, 0, PROBE),
    ),
    malformed(
      'h2-pseudo.empty-path',
      '§8.3.1',
      'an empty :path',
      changing(':path', () => ''),
    ),
    malformed(
      'h2-pseudo.relative-path',
      '§8.3.1',
      'a :path that starts with no slash',
      changing(':path', () => 'quayside-conform'),
    ),
    malformed(
      'h2-pseudo.space-in-path',
      '§8.3.1',
      'a space in :path',
      changing(':path', (path) => `${path}${path.includes('?') ? '&' : '?'}a b`),
    ),
    malformed(
      'h2-pseudo.space-in-method',
      '§8.3.1',
      'a space in :method',
      changing(':method', () => 'GET /'),
    ),
    advised(
      malformed(
        'h2-pseudo.userinfo',
        '§8.3.1',
        'userinfo in :authority',
        changing(':authority', (host) => `user@${host}`),
      ),
    ),
    advised(
      malformed(
        'h2-pseudo.other-host',
        '§8.3.1',
        'a Host that differs from :authority',
        adding(['host', 'quayside-conform.invalid']),
      ),
    ),
  ],
};

export const fields: Section = {
  name: 'h2-fields',
  title: 'HTTP/2: field names and values',
  checks: [
    serves('h2-fields.empty-value', '§8.2.1', 'Serves a field with an empty value', (url) => [
      get(url, 1, ['x-probe', '']),
    ]),
    serves('h2-fields.inner-whitespace', '§8.2.1', 'Serves a value with a space and a tab inside', (url) => [
      get(url, 1, ['x-probe', 'a \tb']),
    ]),
    serves('h2-fields.te-trailers', '§8.2.2', 'Serves te: trailers', (url) => [
      get(url, 1, ['te', 'trailers']),
    ]),
    serves('h2-fields.cookie-crumbs', '§8.2.3', 'Serves cookies on several lines', (url) => [
      get(url, 1, ['cookie', 'probe-a=1'], ['cookie', 'probe-b=2']),
    ]),
    badName('h2-fields.uppercase-name', 'an uppercase letter', 'X-Probe'),
    badName('h2-fields.space-in-name', 'a space', 'x probe'),
    badName('h2-fields.colon-in-name', 'a colon', 'x:probe'),
    badName('h2-fields.control-in-name', 'a control character', 'x\x01probe'),
    badName('h2-fields.non-ascii-name', 'a byte above 0x7e', 'x-pr\xf6be'),
    badValue('h2-fields.nul-in-value', 'NUL in', 'a\0b'),
    badValue('h2-fields.cr-in-value', 'CR in', 'a\rb'),
    badValue('h2-fields.lf-in-value', 'LF in', 'a\nb'),
    badValue('h2-fields.leading-space', 'a space at the start of', ' a'),
    badValue('h2-fields.trailing-tab', 'a tab at the end of', 'a\t'),
    hopByHop('h2-fields.connection', ['connection', 'keep-alive']),
    hopByHop('h2-fields.keep-alive', ['keep-alive', 'timeout=5']),
    hopByHop('h2-fields.proxy-connection', ['proxy-connection', 'keep-alive']),
    hopByHop('h2-fields.transfer-encoding', ['transfer-encoding', 'chunked']),
    hopByHop('h2-fields.upgrade', ['upgrade', 'quayside-conform']),
    hopByHop('h2-fields.te-other', ['te', 'gzip']),
  ],
};
