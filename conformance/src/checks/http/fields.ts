import { must, should, type Section } from '../../engine/check.ts';
import { refused, served, servedOr, unframed } from './outcomes.ts';

// A server that takes this for a field line waits for a body, or eats the start of the next request.
const HIDDEN_LENGTH = 'Content-Length: 5';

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
      servedOr({ fields: ['X-Probe: a', ` ${HIDDEN_LENGTH}`] }, 400),
    ),
    must(
      'fields.indented-first-line',
      'RFC 9112 §2.2',
      'Ignores an indented first field line, or refuses it',
      servedOr((probe) => probe.format().replace('\r\n', `\r\n ${HIDDEN_LENGTH}\r\n`), 400),
    ),
    must(
      'fields.bare-cr',
      'RFC 9110 §5.5',
      'Takes a CR in a value for an error or a space, never for a line end',
      servedOr({ fields: [`X-Probe: a\r${HIDDEN_LENGTH}`] }, 400),
    ),
    // With a space for the NUL this length is invalid too, so both permitted readings end in 400.
    must(
      'fields.nul',
      'RFC 9110 §5.5',
      'Takes a NUL in a value for an error or a space, never for its end',
      unframed({ fields: ['Content-Length: 0\x000'] }, 400),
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
