import { must, should, type Check } from '../../engine/check.ts';
import type { Probe } from '../../engine/probe.ts';
import { expectField, expectStatus, skip } from '../../engine/verdict.ts';
import {
  CACHING_FIELDS,
  OTHER_TAG,
  ask,
  dayBefore,
  entityTag,
  expectWhole,
  lastModified,
  strongTag,
  weakTag,
  whole,
} from './subject.ts';

/** A field value, or a way to work it out from the file. */
export type Value = string | ((probe: Probe) => Promise<string>);

export function linesOf(probe: Probe, fields: Record<string, Value>): Promise<string[]> {
  return Promise.all(
    Object.entries(fields).map(
      async ([name, value]) => `${name}: ${typeof value === 'string' ? value : await value(probe)}`,
    ),
  );
}

function gets(status: 200 | 304 | 412, fields: Record<string, Value>): Check['run'] {
  return async (probe) => {
    await whole(probe);
    const reply = await ask(probe, await linesOf(probe, fields));
    if (status === 200) await expectWhole(probe, reply);
    else expectStatus(reply, status);
  };
}

/** A server that never evaluates a field earns nothing by ignoring it where it should. */
function givenThat(status: number, fields: Record<string, Value>, check: Check['run']): Check['run'] {
  return async (probe) => {
    await check(probe);
    const lines = await linesOf(probe, fields);
    if ((await ask(probe, lines)).status !== status)
      skip(`${Object.keys(fields).join()} does not get ${status} where it should`);
  };
}

const tagInList: Value = async (probe) => `${OTHER_TAG}, ${await entityTag(probe)}`;
const MATCH = 'RFC 9110 §13.1.1';
const NONE_MATCH = 'RFC 9110 §13.1.2';
const MODIFIED = 'RFC 9110 §13.1.3';
const UNMODIFIED = 'RFC 9110 §13.1.4';
const ORDER = 'RFC 9110 §13.2.2';

export const preconditions: readonly Check[] = [
  must(
    'files.if-none-match',
    NONE_MATCH,
    'Answers the current ETag with 304',
    gets(304, { 'If-None-Match': entityTag }),
  ),
  must(
    'files.if-none-match-other',
    NONE_MATCH,
    'Answers another ETag with the file',
    givenThat(304, { 'If-None-Match': entityTag }, gets(200, { 'If-None-Match': OTHER_TAG })),
  ),
  must(
    'files.if-none-match-list',
    NONE_MATCH,
    'Finds the current ETag in a list',
    gets(304, { 'If-None-Match': tagInList }),
  ),
  must(
    'files.if-none-match-weak',
    NONE_MATCH,
    'Compares If-None-Match weakly',
    gets(304, { 'If-None-Match': weakTag }),
  ),
  must(
    'files.if-none-match-any',
    NONE_MATCH,
    'Answers If-None-Match: * with 304',
    gets(304, { 'If-None-Match': '*' }),
  ),
  should(
    'files.if-modified-since',
    MODIFIED,
    'Answers the date of the file with 304',
    gets(304, { 'If-Modified-Since': lastModified }),
  ),
  must(
    'files.if-modified-since-earlier',
    MODIFIED,
    'Answers an earlier date with the file',
    givenThat(304, { 'If-Modified-Since': lastModified }, gets(200, { 'If-Modified-Since': dayBefore })),
  ),
  must(
    'files.if-modified-since-invalid',
    MODIFIED,
    'Ignores what is not an HTTP date',
    givenThat(304, { 'If-Modified-Since': lastModified }, gets(200, { 'If-Modified-Since': '2999-01-01' })),
  ),
  must(
    'files.if-match',
    MATCH,
    'Sends the file when If-Match holds',
    givenThat(412, { 'If-Match': OTHER_TAG }, gets(200, { 'If-Match': strongTag })),
  ),
  must(
    'files.if-match-other',
    MATCH,
    'Answers If-Match for another ETag with 412',
    gets(412, { 'If-Match': OTHER_TAG }),
  ),
  must(
    'files.if-match-weak',
    MATCH,
    'Compares If-Match strongly',
    givenThat(200, { 'If-Match': '*' }, gets(412, { 'If-Match': weakTag })),
  ),
  must(
    'files.if-unmodified-since',
    UNMODIFIED,
    'Sends a file that is unmodified',
    givenThat(412, { 'If-Unmodified-Since': dayBefore }, gets(200, { 'If-Unmodified-Since': lastModified })),
  ),
  must(
    'files.if-unmodified-since-earlier',
    UNMODIFIED,
    'Answers 412 for a file that was modified',
    gets(412, { 'If-Unmodified-Since': dayBefore }),
  ),
  must(
    'files.order-none-match',
    MODIFIED,
    'Ignores If-Modified-Since beside If-None-Match',
    givenThat(304, { 'If-Modified-Since': lastModified }, async (probe) => {
      await gets(200, { 'If-None-Match': OTHER_TAG, 'If-Modified-Since': lastModified })(probe);
      await gets(304, { 'If-None-Match': entityTag, 'If-Modified-Since': dayBefore })(probe);
    }),
  ),
  must(
    'files.order-match',
    UNMODIFIED,
    'Ignores If-Unmodified-Since beside If-Match',
    givenThat(
      412,
      { 'If-Unmodified-Since': dayBefore },
      gets(200, { 'If-Match': '*', 'If-Unmodified-Since': dayBefore }),
    ),
  ),
  must(
    'files.order-412',
    ORDER,
    'Evaluates If-Match before If-None-Match',
    gets(412, { 'If-Match': OTHER_TAG, 'If-None-Match': entityTag }),
  ),
  must(
    'files.order-range',
    ORDER,
    'Evaluates If-None-Match before Range',
    givenThat(206, { Range: 'bytes=0-9' }, gets(304, { 'If-None-Match': entityTag, Range: 'bytes=0-9' })),
  ),
  must(
    'files.not-modified-fields',
    'RFC 9110 §15.4.5',
    'Repeats in a 304 the fields that guide caches',
    async (probe) => {
      const reply = await ask(probe, await linesOf(probe, { 'If-None-Match': entityTag }));
      if (reply.status !== 304) skip('the current ETag does not get 304');
      const { fields } = await whole(probe);
      expectField(reply, 'ETag', fields.get('etag'));
      for (const name of CACHING_FIELDS) {
        if (fields.has(name)) expectField(reply, name);
      }
    },
  ),
];
