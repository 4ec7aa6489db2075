import { must, should, type Check, type Section } from '../../engine/check.ts';
import type { Probe, Request } from '../../engine/probe.ts';
import { ensure, expectField, expectNoField, fail, hasStatus, skip } from '../../engine/verdict.ts';
import { announcesClose, type Reply } from '../../wire/connection.ts';
import { TOKEN_PATTERN } from '../../wire/fields.ts';
import type { Flaw } from '../../wire/head.ts';
import { quote } from '../../wire/visible.ts';
import { MISSING_PATH } from './controls.ts';
import { expectInStep } from './outcomes.ts';

const SAMPLES: Request[] = [{}, { method: 'HEAD' }, { method: 'OPTIONS' }, { target: MISSING_PATH }];
const MALFORMED: Request[] = [{ fields: ['Content-Length: none'] }, { host: null }];
const SINGLETONS = ['Content-Length', 'Content-Type', 'Date', 'ETag', 'Last-Modified', 'Location'];

const MEDIA_TYPE = new RegExp(
  `^${TOKEN_PATTERN}/${TOKEN_PATTERN}(?:[ \\t]*;(?:[ \\t]*${TOKEN_PATTERN}=(?:${TOKEN_PATTERN}|"(?:[^"\\\\]|\\\\.)*"))?)*$`,
);

/** Judges the replies to a few ordinary requests. The report shows only the one at fault. */
function everyReply(judge: (reply: Reply) => void): Check['run'] {
  return async (probe) => {
    for (const request of SAMPLES) await sample(probe, request, judge);
  };
}

async function sample(probe: Probe, request: Request, judge: (reply: Reply) => void): Promise<void> {
  const own = probe.fork();
  probe.cite(own);
  judge(await own.exchange(request));
}

/** Like `everyReply`, for a rule about some replies alone. With none of those, the check is skipped. */
function everyReplyThat(
  applies: (reply: Reply) => boolean,
  otherwise: string,
  judge: (reply: Reply) => void,
): Check['run'] {
  return async (probe) => {
    let judged = false;
    await everyReply((reply) => {
      if (!applies(reply)) return;
      judged = true;
      judge(reply);
    })(probe);
    if (!judged) skip(otherwise);
  };
}

/** The refusal of a malformed request: the first of these that the server does refuse. */
async function refusal(probe: Probe): Promise<Reply> {
  for (const request of MALFORMED) {
    const reply = await probe.exchange(request);
    if (reply.status >= 400) return reply;
  }
  return skip('the server does not refuse a malformed request');
}

/** Judges the value of a field in each of those replies that has it. */
function everyValue(name: string, expected: string, isValid: (value: string) => boolean): Check['run'] {
  return async (probe) => {
    const values: string[] = [];
    await everyReply(({ fields }) => {
      values.push(...fields.all(name));
      for (const value of fields.all(name)) ensure(isValid(value), expected, `${name}: ${quote(value)}`);
    })(probe);
    if (values.length === 0) skip(`no reply has ${name}`);
  };
}

function without(kind: Flaw['kind'], expected: string): Check['run'] {
  return everyReply(({ flaws }) => {
    const flaw = flaws.find((candidate) => candidate.kind === kind);
    if (flaw) fail(expected, quote(flaw.line));
  });
}

const needsDate = (reply: Reply) => hasStatus(reply, '2xx', '3xx', '4xx');

export const reply: Section = {
  name: 'reply',
  title: 'Reply syntax',
  checks: [
    must(
      'reply.status-line',
      'RFC 9112 §4',
      'Writes the status line with a space on each side of the code',
      without('status-line', 'version, space, three digits, space, optional reason'),
    ),
    must(
      'reply.status-range',
      'RFC 9110 §15',
      'Uses status codes from 100 to 599',
      everyReply(({ status, interim }) => {
        const invalid = [...interim.map((head) => head.status), status].find(
          (code) => code < 100 || code > 599,
        );
        ensure(invalid === undefined, 'a status from 100 to 599', `status ${invalid}`);
      }),
    ),
    must(
      'reply.line-endings',
      'RFC 9112 §2.1',
      'Ends each line of a head with CRLF',
      without('line-ending', 'CRLF'),
    ),
    must(
      'reply.field-names',
      'RFC 9112 §5.1',
      'Writes each field name as a token',
      without('field-name', 'a token and then a colon'),
    ),
    must(
      'reply.field-values',
      'RFC 9110 §5.5',
      'Puts no control character in a field value',
      without('field-value', 'visible characters, spaces and tabs'),
    ),
    must(
      'reply.no-folding',
      'RFC 9112 §5.2',
      'Folds no field line',
      without('folding', 'a line that starts with a name'),
    ),
    must(
      'reply.singletons',
      'RFC 9110 §5.3',
      'Does not repeat a field that is not a list',
      everyReply(({ fields }) => {
        const repeated = SINGLETONS.find((name) => fields.all(name).length > 1);
        ensure(repeated === undefined, `one ${repeated}`, 'several');
      }),
    ),
    must(
      'reply.date',
      'RFC 9110 §6.6.1',
      'Sends Date in 2xx, 3xx and 4xx replies',
      everyReplyThat(needsDate, 'every reply is a 5xx', (reply) => expectField(reply, 'Date')),
    ),
    must(
      'reply.date-in-refusal',
      'RFC 9110 §6.6.1',
      'Sends Date when it refuses a malformed request',
      async (probe) => {
        const reply = await refusal(probe);
        if (!needsDate(reply)) skip(`the refusal is a ${reply.status}, which needs no Date`);
        expectField(reply, 'Date');
      },
    ),
    // toUTCString writes IMF-fixdate, so the round trip also catches a wrong weekday or a 31st of June.
    must(
      'reply.date-format',
      'RFC 9110 §5.6.7',
      'Writes Date as an IMF-fixdate',
      everyValue(
        'Date',
        'a date like "Sun, 06 Nov 1994 08:49:37 GMT"',
        (value) => value.endsWith(' GMT') && new Date(value).toUTCString() === value,
      ),
    ),
    should(
      'reply.content-type',
      'RFC 9110 §8.3',
      'Names the type of its content',
      everyReplyThat(
        ({ body }) => body.length > 0,
        'no reply has content',
        (reply) => expectField(reply, 'Content-Type'),
      ),
    ),
    must(
      'reply.content-type-format',
      'RFC 9110 §8.3.1',
      'Writes Content-Type as a media type',
      everyValue('Content-Type', 'type/subtype and optional parameters', (value) => MEDIA_TYPE.test(value)),
    ),
    must(
      'reply.one-framing',
      'RFC 9112 §6.2',
      'Never sends both a length and a coding',
      everyReply((reply) => {
        if (reply.fields.has('transfer-encoding')) expectNoField(reply, 'Content-Length');
      }),
    ),
    must(
      'reply.only-chunked',
      'RFC 9112 §7.4',
      'Applies no transfer coding but chunked, once, unless asked',
      everyReply(({ fields }) => {
        const codings = fields.list('transfer-encoding').join(', ');
        ensure(codings === '' || codings === 'chunked', 'chunked or no coding', quote(codings));
      }),
    ),
    should(
      'reply.self-delimited',
      'RFC 9112 §6.3',
      'Delimits a body by length or by chunks',
      everyReply(({ framing }) => {
        ensure(
          framing !== 'close',
          'Content-Length or the chunked coding',
          'a body that ends with the connection',
        );
      }),
    ),
    must('reply.exact-length', 'RFC 9112 §6.3', 'Sends nothing past the end of a body', async (probe) => {
      const connection = await probe.send();
      const reply = await connection.reply();
      await (announcesClose(reply) ? connection.expectClose() : expectInStep(probe, connection, reply));
    }),
    must(
      'reply.refusal-syntax',
      'RFC 9112 §2.1',
      'Writes a valid reply to a malformed request',
      async (probe) => {
        const [flaw] = (await refusal(probe)).flaws;
        if (flaw) fail('a head that follows the grammar', quote(flaw.line));
      },
    ),
  ],
};
