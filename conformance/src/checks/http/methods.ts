import { must, should, type Check, type Section } from '../../engine/check.ts';
import type { Probe, Request } from '../../engine/probe.ts';
import { ensure, expectField, expectStatus, fail, hasStatus, skip } from '../../engine/verdict.ts';
import type { Reply } from '../../wire/connection.ts';
import { TOKEN, trimWhitespace } from '../../wire/fields.ts';
import { quote } from '../../wire/visible.ts';
import { CONTENT, CONTENT_TYPE, MISSING_PATH, getStatus } from './controls.ts';
import { expectInStep } from './outcomes.ts';

const HEAD = { method: 'HEAD' };
const UNKNOWN = { method: 'QUAYSIDE' };

function implemented(method: string): Check['run'] {
  return async (probe) => {
    const { status } = await probe.exchange({ method });
    ensure(status !== 501, 'any status but 501', 'status 501');
    if (status === 400 || status === 405)
      skip(`${method} gets ${status}, which does not show that it is implemented`);
  };
}

function headAlone(request: Request): Check['run'] {
  return async (probe) => {
    const connection = await probe.send({ ...HEAD, ...request });
    const reply = await connection.reply('HEAD');
    if (reply.fields.list('connection').includes('close')) await connection.expectClose();
    else await expectInStep(probe, connection, { ...reply, version: '1.1' });
    connection.destroy();
    if ((await probe.exchange(request)).body.length === 0) skip('GET gets no body either');
  };
}

/** A method that the server parses but that the resource does not allow, and the 405 that it gets. */
async function refusal(probe: Probe): Promise<[string, Reply]> {
  const post = { method: 'POST', fields: [CONTENT_TYPE], body: CONTENT };
  for (const request of [post, { method: 'OPTIONS' }, { method: 'TRACE' }]) {
    const reply = await probe.exchange(request);
    if (reply.status === 405) return [request.method, reply];
  }
  return skip('none of POST, OPTIONS and TRACE gets 405');
}

function notImplemented(request: Request): Check['run'] {
  return async (probe) => {
    const reply = await probe.exchange(request);
    if (!hasStatus(reply, 400, 405, '5xx')) skip(`the app takes any method, and answers ${reply.status}`);
    expectStatus(reply, 501, 405);
  };
}

export const methods: Section = {
  name: 'methods',
  title: 'Methods',
  checks: [
    must('methods.get', 'RFC 9110 §9.1', 'Implements GET', implemented('GET')),
    must('methods.head', 'RFC 9110 §9.1', 'Implements HEAD', implemented('HEAD')),
    must('methods.head-no-body', 'RFC 9110 §9.3.2', 'Sends no body for HEAD', headAlone({})),
    must(
      'methods.head-no-error-body',
      'RFC 9110 §9.3.2',
      'Sends no body for HEAD on a missing path',
      headAlone({ target: MISSING_PATH }),
    ),
    should(
      'methods.head-like-get',
      'RFC 9110 §9.3.2',
      'Gives HEAD the status and the type of GET',
      async (probe) => {
        const [get, head] = [await probe.exchange(), await probe.exchange(HEAD)];
        expectStatus(head, get.status);
        const type = get.fields.get('content-type');
        if (type !== undefined && hasStatus(get, '2xx')) expectField(head, 'Content-Type', type);
      },
    ),
    must('methods.head-length', 'RFC 9110 §8.6', 'Gives HEAD the length of GET, or none', async (probe) => {
      const sizes = new Set<number>();
      const declared = new Set<string>();
      // Content may change from one request to the next, so only a steady difference counts.
      for (let count = 0; count < 8; count++) {
        const [get, head] = [await probe.exchange(), await probe.exchange(HEAD)];
        const length = head.fields.get('content-length');
        if (head.status !== get.status) skip('HEAD and GET get different statuses');
        if (length === undefined || Number(length) === get.body.length) return;
        if (get.body.includes('GET') && Number(length) > get.body.length) {
          skip('the content names the method, and HEAD is one letter longer than GET');
        }
        sizes.add(get.body.length);
        declared.add(length);
      }
      if (sizes.size > 1 || declared.size > 1) skip('the length of the content keeps changing');
      fail(`Content-Length: ${[...sizes].join()}`, `Content-Length: ${quote([...declared].join())}`);
    }),
    should(
      'methods.options',
      'RFC 9110 §9.3.7',
      'Lists the methods in a successful reply to OPTIONS',
      async (probe) => {
        const reply = await probe.exchange({ method: 'OPTIONS' });
        if (!hasStatus(reply, '2xx')) skip(`OPTIONS gets ${reply.status}`);
        if (!reply.fields.has('access-control-allow-methods')) expectField(reply, 'Allow');
      },
    ),
    should(
      'methods.options-asterisk',
      'RFC 9112 §3.2.4',
      'Understands OPTIONS for the whole server',
      async (probe) => {
        const reply = await probe.exchange({ method: 'OPTIONS', target: '*' });
        if (reply.status === 501) skip('the server does not implement OPTIONS');
        ensure(!hasStatus(reply, 400, '5xx'), 'an answer to a valid request', `status ${reply.status}`);
      },
    ),
    must('methods.allow-in-405', 'RFC 9110 §15.5.6', 'Sends Allow with a 405', async (probe) => {
      const [, reply] = await refusal(probe);
      expectField(reply, 'Allow');
    }),
    must(
      'methods.allow-value',
      'RFC 9110 §10.2.1',
      'Lists methods in Allow, and not the one that it refused',
      async (probe) => {
        const [method, { fields }] = await refusal(probe);
        const allow = fields.get('allow') ?? skip('the 405 has no Allow');
        const names = allow === '' ? [] : allow.split(',').map(trimWhitespace);
        ensure(
          names.every((name) => TOKEN.test(name) && name !== method),
          `a list of methods without ${method}`,
          quote(allow),
        );
      },
    ),
    should(
      'methods.unknown',
      'RFC 9110 §9.1',
      'Answers 501 to a method that it does not know',
      notImplemented(UNKNOWN),
    ),
    should(
      'methods.too-long',
      'RFC 9112 §3',
      'Answers 501 to a method longer than any that it knows',
      notImplemented({ method: 'Q'.repeat(100) }),
    ),
    must('methods.case', 'RFC 9112 §3.1', 'Does not take get for GET', async (probe) => {
      const usual = await probe.once(getStatus);
      const { status } = await probe.exchange({ method: 'get' });
      if (status !== usual) return;
      const unknown = await probe.exchange(UNKNOWN);
      ensure(
        unknown.status === usual,
        `a refusal, as an unknown method gets ${unknown.status}`,
        `status ${status}`,
      );
      skip('the app answers every method alike');
    }),
  ],
};
