// A small HTTP/1.1 server that passes every check, into which one fault at a time can be put.
import { createServer } from 'node:net';
import { listen } from '../../../scoreboard/board.ts';
import { Wire } from '../../../src/wire/wire.ts';
import { format, route } from './app.ts';
import { Refusal, parseHead, readBody, readHead } from './parser.ts';

/** Gives a function that starts the server with this fault. */
export function modelServer(fault = {}) {
  return () => listen(createServer({ allowHalfOpen: true }, (socket) => void converse(socket, fault)));
}

async function converse(socket, fault) {
  const wire = new Wire(socket.setNoDelay(true), {
    timeout: fault.timeout ?? 60_000,
    maxReplySize: Infinity,
  });
  const write = (text, head = '') => {
    const applies = fault.writes && (fault.when?.test(head) ?? true);
    wire.send(applies ? text.replace(...fault.writes) : text);
  };
  fault.onSocket?.(socket);

  for (let isOpen = true; isOpen;) {
    const event = await wire.next();
    if (event === 'silent' && fault.resetsIdle) return socket.resetAndDestroy();
    if (event !== 'data') break;
    try {
      isOpen = await exchange(wire, write, fault);
      if (fault.dropsPipelined) while ((await wire.next(0)) === 'data') await wire.some('');
    } catch (error) {
      if (!(error instanceof Refusal) && fault.waitsForEver) return;
      write(format({ status: error.status ?? 408, body: 'Refused' }, {}, true));
      isOpen = fault.staysOpenAfterRefusal;
    }
  }
  if (!fault.neverCloses) socket.end();
}

async function exchange(wire, write, fault) {
  const head = await readHead(wire, fault);
  const request = parseHead(head);
  if (request.list('expect').includes('100-continue') && !request.isOld)
    write('HTTP/1.1 100 Continue\r\n\r\n', head);
  const body = await bodyOf(wire, request, fault);

  const reply = await route(request, body, fault);
  if (fault.overtakes?.test(head) && (await wire.next(0)) === 'data') await exchange(wire, write, fault);
  if (fault.abortsOnFin && (await wire.next(200)) === 'closed') return false;
  const options = request.list('connection');
  const oldCloses = request.isOld && (!options.includes('keep-alive') || reply.pieces);
  const closing = fault.alwaysCloses || options.includes('close') || oldCloses;
  write(format(reply, request, closing), head);
  return !closing && !reply.isBroken && !fault.closesUnannounced;
}

async function bodyOf(wire, request, fault) {
  const nothing = { content: '', trailers: [] };
  if (fault.leavesBody) return nothing;
  return fault.ignoresBrokenBody
    ? readBody(wire, request, fault).catch(() => nothing)
    : readBody(wire, request, fault);
}
