import { createHash } from 'node:crypto';
import { must, type Check, type Section } from '../../engine/check.ts';
import type { Probe, Request } from '../../engine/probe.ts';
import {
  ensure,
  expectField,
  expectNoField,
  expectStatus,
  skip,
  type StatusPattern,
} from '../../engine/verdict.ts';
import { quote } from '../../wire/visible.ts';
import { KEY, answerTo, finalHead, opening, upgrades, type FieldChanges } from './opening.ts';

const READING = 'RFC 6455 §4.2.1';
const ANSWERING = 'RFC 6455 §4.2.2';
const GUID = '258EAFA5-E914-47DA-95CA-C5AB0DC85B11';
/** What counts as the "appropriate error code" of RFC 6455 §4.2. */
const ERRORS: StatusPattern[] = ['4xx', 501];

function answered(changes: FieldChanges, ...statuses: StatusPattern[]): Check['run'] {
  return async (probe) => {
    await probe.once(upgrades);
    expectStatus(await answerTo(probe, opening(probe, changes)), ...statuses);
  };
}

const accepted = (changes: FieldChanges) => answered(changes, 101);
const refused = (changes: FieldChanges) => answered(changes, ...ERRORS);

/** A server that refuses every value of a field earns nothing by refusing a malformed one. */
async function requireAccepted(probe: Probe, name: string, value: string): Promise<void> {
  await probe.once(upgrades);
  const head = await answerTo(probe, opening(probe, { [name]: value })).catch(() => undefined);
  if (head?.status !== 101) skip(`a valid ${name} is refused too`);
}

/** To HTTP these are ordinary requests (RFC 9110 §7.8), which the same URL may serve. */
function notUpgraded(changes: FieldChanges, parts: Request = {}): Check['run'] {
  return async (probe) => {
    await probe.once(upgrades);
    const { status } = await answerTo(probe, { ...opening(probe, changes), ...parts });
    ensure(status !== 101, 'any status but 101', 'status 101');
  };
}

export const handshake: Section = {
  name: 'ws-handshake',
  title: 'WebSocket handshake',
  flags: { websocket: { value: 'URL', help: 'A WebSocket endpoint, best one that sends each message back' } },
  checks: [
    must('ws-handshake.status', ANSWERING, 'Answers a valid handshake with 101', async (probe) => {
      expectStatus(await answerTo(probe, opening(probe)), 101);
    }),
    must('ws-handshake.upgrade-field', ANSWERING, 'Sends Upgrade: websocket', async (probe) => {
      expectField(await probe.once(upgrades), 'Upgrade', /^websocket$/i);
    }),
    must('ws-handshake.connection-field', ANSWERING, 'Sends Connection: Upgrade', async (probe) => {
      expectField(await probe.once(upgrades), 'Connection', /(?:^|,)\s*upgrade\s*(?:,|$)/i);
    }),
    must('ws-handshake.accept', ANSWERING, 'Derives Sec-WebSocket-Accept from the key', async (probe) => {
      await probe.once(upgrades);
      for (const key of [KEY, Buffer.alloc(16, 0xfb).toString('base64')]) {
        const head = await answerTo(probe, opening(probe, { 'Sec-WebSocket-Key': key }));
        expectStatus(head, 101);
        expectField(
          head,
          'Sec-WebSocket-Accept',
          createHash('sha1').update(key).update(GUID).digest('base64'),
        );
      }
    }),
    must(
      'ws-handshake.unframed',
      'RFC 9110 §8.6',
      'Sends neither a length nor a coding in the 101',
      async (probe) => {
        const head = await probe.once(upgrades);
        expectNoField(head, 'Content-Length');
        expectNoField(head, 'Transfer-Encoding');
      },
    ),
    must(
      'ws-handshake.value-case',
      READING,
      'Reads Upgrade and Connection without regard to case',
      accepted({ Upgrade: 'WebSocket', Connection: 'uPGRADE' }),
    ),
    must(
      'ws-handshake.name-case',
      READING,
      'Reads field names without regard to case',
      accepted({ 'Sec-WebSocket-Key': null, 'sec-websocket-key': KEY }),
    ),
    must(
      'ws-handshake.connection-list',
      READING,
      'Finds Upgrade among other connection options',
      accepted({ Connection: 'keep-alive, Upgrade' }),
    ),
    must('ws-handshake.in-pieces', READING, 'Reads a handshake that arrives in pieces', async (probe) => {
      await probe.once(upgrades);
      const request = opening(probe);
      const connection = await probe.connect(request.url);
      await connection.sendPieces(probe.format(request).match(/[^]{1,5}/g) ?? []);
      expectStatus(await finalHead(connection), 101);
    }),
    must(
      'ws-handshake.post',
      READING,
      'Does not upgrade a POST',
      notUpgraded({}, { method: 'POST', body: '' }),
    ),
    must(
      'ws-handshake.http-1-0',
      READING,
      'Does not upgrade HTTP/1.0',
      notUpgraded({}, { version: 'HTTP/1.0' }),
    ),
    must(
      'ws-handshake.other-protocol',
      READING,
      'Does not upgrade a request for another protocol',
      notUpgraded({ Upgrade: 'quayside-conform' }),
    ),
    must(
      'ws-handshake.no-connection',
      READING,
      'Does not upgrade without the connection option',
      notUpgraded({ Connection: 'keep-alive' }),
    ),
    must(
      'ws-handshake.no-key',
      READING,
      'Refuses a handshake without a key',
      refused({ 'Sec-WebSocket-Key': null }),
    ),
    must(
      'ws-handshake.short-key',
      READING,
      'Refuses a key that is not 16 bytes',
      refused({ 'Sec-WebSocket-Key': Buffer.alloc(12, 'k').toString('base64') }),
    ),
    must(
      'ws-handshake.malformed-key',
      READING,
      'Refuses a key that is not base64',
      refused({ 'Sec-WebSocket-Key': `${'*'.repeat(22)}==` }),
    ),
    must('ws-handshake.two-keys', READING, 'Refuses two keys', refused({ 'sec-websocket-key': KEY })),
    must(
      'ws-handshake.no-version',
      READING,
      'Refuses a handshake without a version',
      refused({ 'Sec-WebSocket-Version': null }),
    ),
    must(
      'ws-handshake.unknown-version',
      'RFC 6455 §4.4',
      'Refuses an unknown version, and names its own',
      async (probe) => {
        await probe.once(upgrades);
        const head = await answerTo(probe, opening(probe, { 'Sec-WebSocket-Version': '99' }));
        expectStatus(head, ...ERRORS);
        expectField(head, 'Sec-WebSocket-Version', /\b13\b/);
      },
    ),
    must(
      'ws-handshake.unasked-protocol',
      ANSWERING,
      'Names no subprotocol when none is offered',
      async (probe) => {
        expectNoField(await probe.once(upgrades), 'Sec-WebSocket-Protocol');
      },
    ),
    must(
      'ws-handshake.one-protocol',
      ANSWERING,
      'Names at most one subprotocol, of those offered',
      async (probe) => {
        await probe.once(upgrades);
        const offered = ['a.quayside.invalid', 'b.quayside.invalid'];
        const head = await answerTo(probe, opening(probe, { 'Sec-WebSocket-Protocol': offered.join(', ') }));
        expectStatus(head, 101, ...ERRORS);
        if (head.status !== 101) skip(`the server refuses these subprotocols with ${head.status}`);
        const chosen = head.fields.get('sec-websocket-protocol');
        ensure(
          chosen === undefined || offered.includes(chosen),
          'one of the subprotocols, or no field',
          quote(chosen ?? ''),
        );
      },
    ),
    must(
      'ws-handshake.malformed-protocol',
      READING,
      'Refuses a subprotocol that is not a token',
      async (probe) => {
        await refused({ 'Sec-WebSocket-Protocol': 'not a token' })(probe);
        await requireAccepted(probe, 'Sec-WebSocket-Protocol', 'a.quayside.invalid');
      },
    ),
    must(
      'ws-handshake.unasked-extension',
      ANSWERING,
      'Names no extension when none is offered',
      async (probe) => {
        expectNoField(await probe.once(upgrades), 'Sec-WebSocket-Extensions');
      },
    ),
    must(
      'ws-handshake.unknown-extension',
      'RFC 6455 §9.1',
      'Declines an extension that it does not know',
      async (probe) => {
        await probe.once(upgrades);
        const head = await answerTo(probe, opening(probe, { 'Sec-WebSocket-Extensions': 'x-quayside; a=1' }));
        expectStatus(head, 101, ...ERRORS);
        if (head.status === 101) expectNoField(head, 'Sec-WebSocket-Extensions');
      },
    ),
    must(
      'ws-handshake.malformed-extensions',
      'RFC 6455 §9.1',
      'Refuses a malformed list of extensions',
      async (probe) => {
        await probe.once(upgrades);
        const request = opening(probe, { 'Sec-WebSocket-Extensions': 'permessage-deflate; =' });
        const connection = await probe.send(request);
        // Here the server is told to fail the connection, which needs no reply.
        if (!(await connection.closes())) expectStatus(await finalHead(connection), ...ERRORS);
        await requireAccepted(probe, 'Sec-WebSocket-Extensions', 'permessage-deflate');
      },
    ),
  ],
};
