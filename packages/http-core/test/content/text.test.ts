import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decodeText } from '../../src/codings.ts';

const hex = (digits) => Buffer.from(digits.replaceAll(' ', ''), 'hex');
const labelled = (label) => `text/plain; charset=${label}`;
const failure = (status, code, words) =>
  expect.objectContaining({ status, code, message: expect.stringContaining(words) });

function utf32(text) {
  return Buffer.from(Uint32Array.from(text, (character) => character.codePointAt(0)).buffer);
}

const WIDE = {
  'utf-16le': (text) => Buffer.from(text, 'utf16le'),
  'utf-16be': (text) => Buffer.from(text, 'utf16le').swap16(),
  'utf-32le': utf32,
  'utf-32be': (text) => utf32(text).swap32(),
};

test.each([
  [['utf-8', 'UTF8', '"utf-8"', "'utf-8'", 'utf_8', 'utf-8-sig', 'us-ascii', ''], 'c3a9 e282ac', 'é€'],
  [
    ['iso-8859-1', 'latin1', 'Latin-1', 'ISO_8859-1', 'iso8859_1', 'cp1252', 'windows-1252', 'win1252'],
    'e9 80',
    'é€',
  ],
  [['iso-8859-15', 'latin-9'], 'e9 a4', 'é€'],
  [['utf-16', 'utf16', 'UTF-16LE', 'utf_16_le', 'ucs-2'], '6100 ac20', 'a€'],
  [['utf-16', 'UTF-16BE'], '0061 20ac', 'a€'],
  [['utf-32', 'utf-32be'], '00000061 0001f600', 'a😀'],
  [['windows-1251', 'cp1251'], 'e4e0', 'да'],
  [['koi8-r', 'koi8_r'], 'c4c1', 'да'],
  [['Shift_JIS', 'shift-jis', 'sjis', 'cp932', 'Windows-31J'], '93fa 967b', '日本'],
  [['euc-jp', 'euc_jp'], 'c6fc cbdc', '日本'],
  [['gbk', 'GB2312', 'cp936'], 'c8d5 b1be', '日本'],
])('the labels %j all decode alike', (labels, bytes, text) => {
  for (const label of labels) expect([label, decodeText(hex(bytes), labelled(label))]).toEqual([label, text]);
});

test('windows-1252 has its own characters from 0x80 to 0x9F', () => {
  const bytes = Uint8Array.from({ length: 32 }, (_, index) => 0x80 + index);
  const points =
    '20ac 0081 201a 0192 201e 2026 2020 2021 02c6 2030 0160 2039 0152 008d 017d 008f ' +
    '0090 2018 2019 201c 201d 2022 2013 2014 02dc 2122 0161 203a 0153 009d 017e 0178';
  expect(decodeText(bytes, labelled('windows-1252'))).toBe(hex(points).swap16().toString('utf16le'));
});

test('a byte-order mark outranks any label, and is not part of the text', () => {
  const encoders = [(text) => Buffer.from(text), ...Object.values(WIDE)];
  const types = fc.constantFrom(null, labelled('latin1'), labelled('utf-16be'), labelled('nonsense'));
  fc.assert(
    fc.property(fc.string({ unit: 'binary' }), fc.constantFrom(...encoders), types, (text, encode, type) => {
      expect(decodeText(encode(`\ufeffa${text}`), type)).toBe(`a${text}`);
    }),
  );
});

test.each(Object.keys(WIDE))('%s needs no mark when it is named', (label) => {
  expect(decodeText(WIDE[label]('日本😀'), labelled(label))).toBe('日本😀');
});

test('a view into a larger buffer is read within its bounds', () => {
  expect(decodeText(Uint8Array.from(Buffer.from('abcd')).subarray(1, 3), null)).toBe('bc');
});

test('a U+FFFD that was sent is only text', () => {
  expect(decodeText(Buffer.from('a\ufffd'), null)).toBe('a\ufffd');
});

test.each([
  ['636166e9', null, 'not valid UTF-8 at byte 3. Send UTF-8, or name the charset'],
  ['c3a9 efbf 41', null, 'at byte 2'],
  ['e9', labelled('us-ascii'), 'charset=windows-1252'],
  ['610062', labelled('utf-16le'), 'not valid UTF-16LE'],
  ['00001100', labelled('utf-32le'), 'not valid UTF-32LE'],
  ['93', labelled('shift_jis'), 'not valid shift_jis'],
  ['efbbbf e9', labelled('latin1'), 'byte-order mark of UTF-8'],
])('the bytes %s as %s are a 400', (bytes, type, words) => {
  expect(() => decodeText(hex(bytes), type)).toThrow(failure(400, 'INVALID_TEXT', words));
});

test('a failure leaves nothing behind for the next body', () => {
  expect(() => decodeText(hex('93'), labelled('sjis'))).toThrow('not valid');
  expect(decodeText(hex('93fa'), labelled('sjis'))).toBe('日');
});

test.each(['klingon', 'utf-7', 'iso-2022-kr', '__proto__'])('the charset %s is a 415', (label) => {
  expect(() => decodeText(hex('61'), labelled(label))).toThrow(failure(415, 'UNSUPPORTED_CHARSET', label));
});
