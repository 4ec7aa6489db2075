import { must, should, type Check, type Section } from '../../engine/check.ts';
import type { Probe } from '../../engine/probe.ts';
import { ensure, fail, skip } from '../../engine/verdict.ts';
import { Channel, describe } from './channel.ts';
import { takesPings } from './controls.ts';
import { CLOSE, TEXT, closeFrame, frame } from './frames.ts';
import { closesWith, openEcho } from './outcomes.ts';

const SPEC = 'RFC 6455 §5.5.1';
const FAULT_CODES = [1002, 1007];

const withCodes = (...codes: number[]) => codes.map((code) => closeFrame(code));

/** The answer need not repeat the code, but it may not blame the client unless it does. */
function answered(...cases: (number | Buffer)[]): Check['run'] {
  return async (probe) => {
    await probe.once(takesPings);
    for (const sent of cases) {
      const channel = await Channel.open(probe);
      channel.send(typeof sent === 'number' ? closeFrame(sent) : sent);
      const code = await channel.expectCloseFrame();
      const blames = code !== sent && FAULT_CODES.includes(code ?? 0);
      ensure(!blames, 'a Close frame that finds no fault', `code ${code}`);
    }
  };
}

/** The code that answers a valid Close frame. A server that hangs up on any earns nothing by it on a bad one. */
async function usualCode(probe: Probe): Promise<number | undefined> {
  await probe.once(takesPings);
  const channel = await Channel.open(probe);
  channel.send(closeFrame(4000, 'a'));
  return channel.expectCloseFrame().catch(() => skip('a valid Close frame gets none in answer'));
}

type Judge = (code: number | undefined, usual: number | undefined) => void;

/** The server may close TCP without a word. If it sends a Close frame, `judge` is given the code. */
function endedBy(cases: Buffer[], judge: Judge = () => {}): Check['run'] {
  return async (probe) => {
    const usual = await probe.once(usualCode);
    for (const bytes of cases) {
      const channel = await Channel.open(probe);
      channel.send(bytes);
      const ending = await channel.nextEnding('the server to close');
      if (ending.kind === 'close') judge(ending.code, usual);
    }
  };
}

export const close: Section = {
  name: 'ws-close',
  title: 'WebSocket closing',
  checks: [
    must('ws-close.answer', SPEC, 'Answers a Close frame with its own', answered(1000)),
    must('ws-close.empty', SPEC, 'Answers a Close frame without a code', answered(frame(CLOSE))),
    must('ws-close.reason', SPEC, 'Takes a reason of 123 bytes', answered(closeFrame(1000, '€'.repeat(41)))),
    // RFC 6455 §7.4 leaves it open what an endpoint makes of a code, so these two only warn.
    should(
      'ws-close.defined-codes',
      'RFC 6455 §7.4.1',
      'Takes the codes that the RFC defines',
      answered(1001, 1002, 1003, 1007, 1008, 1009, 1010, 1011),
    ),
    should(
      'ws-close.application-codes',
      'RFC 6455 §7.4.2',
      'Takes the codes from 3000 to 4999',
      answered(3000, 3999, 4000, 4999),
    ),
    must('ws-close.tcp', SPEC, 'Closes TCP itself after the closing handshake', async (probe) => {
      await probe.once(takesPings);
      const channel = await Channel.open(probe);
      channel.send(closeFrame(1000));
      await channel.expectCloseFrame();
      await channel.expectEnd();
    }),
    must('ws-close.nothing-after', SPEC, 'Sends no message after its Close frame', async (probe) => {
      const channel = await openEcho(probe);
      channel.send(frame(TEXT, 'before'), closeFrame(1000), frame(TEXT, 'after'));
      await channel.expectCloseFrame();
      // Leaving TCP open is the matter of another check.
      while ((await channel.connection.next()) === 'data') {
        const incoming = await channel.next('nothing more');
        if (incoming.kind === 'text' || incoming.kind === 'binary')
          fail('no more messages', describe(incoming));
      }
    }),
    // The reader of frames objects to these codes.
    must(
      'ws-close.local-codes',
      'RFC 6455 §7.4.1',
      'Never sends 1005, 1006 or 1015, even as an echo',
      endedBy(withCodes(1005, 1006, 1015)),
    ),
    must(
      'ws-close.bad-reason',
      'RFC 6455 §8.1',
      'Fails on a reason that is not UTF-8',
      endedBy([closeFrame(4000, Buffer.of(0x61, 0xff))], (code, usual) => {
        if (code === 1000) skip('a close with 1000 does not show whether the server found the fault');
        ensure(code !== 4000, 'a failed connection', 'an ordinary echo of the code');
        if (code === usual) skip('a valid reason gets the same answer');
      }),
    ),
    should(
      'ws-close.invalid-codes',
      'RFC 6455 §7.4.2',
      'Does not echo a code that is unused or reserved',
      endedBy(withCodes(0, 999, 1004, 2999, 5000, 65_535)),
    ),
    should(
      'ws-close.one-byte',
      SPEC,
      'Says 1002 to half a code',
      closesWith([1002], frame(CLOSE, Buffer.of(3))),
    ),
    should(
      'ws-close.too-long',
      'RFC 6455 §5.5',
      'Says 1002 or 1009 to a Close frame of 126 bytes',
      closesWith([1002, 1009], closeFrame(1000, 'x'.repeat(124))),
    ),
  ],
};
