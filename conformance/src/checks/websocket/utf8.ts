import { must, should, type Section } from '../../engine/check.ts';
import { takesFragments, takesUnicode } from './controls.ts';
import { BINARY, TEXT, bytewise, fragmented, frame } from './frames.ts';
import { closesWith, echoed, failsOn } from './outcomes.ts';

const VALID = 'RFC 6455 §5.6';
const INVALID = 'RFC 6455 §8.1';

/** The first and last character of each length, and those on either side of the surrogates. */
const EDGES = '\0\x7f\x80\u07ff\u0800\ud7ff\ue000\ufffd\u{10000}\u{10ffff}';

const hex = (digits: string) => Buffer.from(digits, 'hex');
const failsOnText = (...cases: string[]) =>
  failsOn(
    cases.map((digits) => frame(TEXT, hex(`61${digits}`))),
    takesUnicode,
  );

export const utf8: Section = {
  name: 'ws-utf8',
  title: 'WebSocket text',
  checks: [
    must('ws-utf8.edges', VALID, 'Carries the edges of each range of UTF-8', echoed(TEXT, EDGES)),
    must(
      'ws-utf8.noncharacters',
      VALID,
      'Carries noncharacters',
      echoed(TEXT, '\ufdd0\ufffe\uffff\u{1fffe}'),
    ),
    must('ws-utf8.bom', VALID, 'Keeps a leading byte order mark', echoed(TEXT, '\ufeffmarked')),
    must(
      'ws-utf8.split',
      VALID,
      'Joins characters that fragments divide',
      echoed(TEXT, 'é€😀', fragmented(TEXT, bytewise('é€😀'))),
    ),
    must(
      'ws-utf8.binary',
      VALID,
      'Does not hold a binary message to UTF-8',
      echoed(BINARY, hex('c0afffeda080')),
    ),
    must(
      'ws-utf8.stray-bytes',
      INVALID,
      'Fails on a byte that starts no character',
      failsOnText('80', 'bf', 'fe', 'ff'),
    ),
    must(
      'ws-utf8.overlong',
      INVALID,
      'Fails on an overlong form',
      failsOnText('c080', 'c1bf', 'e09fbf', 'f08fbfbf'),
    ),
    must(
      'ws-utf8.surrogates',
      INVALID,
      'Fails on surrogates',
      failsOnText('eda080', 'edbfbf', 'eda0bdedb880'),
    ),
    must(
      'ws-utf8.out-of-range',
      INVALID,
      'Fails on a code point past U+10FFFF',
      failsOnText('f4908080', 'f5808080', 'f888808080'),
    ),
    must(
      'ws-utf8.unfinished',
      INVALID,
      'Fails on a message that ends within a character',
      failsOnText('c3', 'e282', 'f09f98'),
    ),
    must(
      'ws-utf8.across-fragments',
      INVALID,
      'Fails on a bad sequence that fragments divide',
      failsOn(
        [fragmented(TEXT, [hex('c3'), 'a']), fragmented(TEXT, [hex('ed'), hex('a080')])],
        takesFragments,
      ),
    ),
    should(
      'ws-utf8.error-code',
      'RFC 6455 §7.1.7',
      'Says 1007 or 1002 when it fails on bad text',
      closesWith([1007, 1002], frame(TEXT, hex('61ff'))),
    ),
  ],
};
