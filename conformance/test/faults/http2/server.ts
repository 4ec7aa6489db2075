// An HTTP/2 server that is sound but for one fault.
import { createServer } from 'node:net';
import { listen } from '../../../scoreboard/board.ts';
import {
  CODE,
  FLAG,
  MAX_31_BITS,
  PREFACE,
  SETTING,
  TYPE,
  bytes,
  data,
  decodeFrameHeader,
  encodeFrame,
  frame,
  goaway,
  headers,
  ping,
  rstStream,
  settings,
  settingsOf,
  uint,
  windowUpdate,
} from '../../../src/wire/http2/frames.ts';
import { fieldBlock, sizeUpdate } from '../../../src/wire/http2/hpack-encoder.ts';
import { ERRORS, MAX_STREAMS, MISTAKES, factsOf } from './frame-rules.ts';
import { blockDecoder } from './hpack-faults.ts';
import { MALFORMED, MISJUDGED, replyTo } from './message-rules.ts';

export function http2Server(fault) {
  return listen(createServer({ noDelay: true }, (socket) => new ModelHttp2Connection(socket, fault)));
}

class ModelHttp2Connection {
  streams = new Map();
  highest = 0;
  window = 65_535;
  initialWindow = 65_535;
  framesRead = 0;
  acknowledged = false;
  block;
  #socket;
  #fault;
  #decode;
  #unread = Buffer.alloc(0);
  #greeted = false;
  #failed = false;
  #tableSize;
  /** What this read has been answered with already. */
  #answered = new Set();

  constructor(socket, fault) {
    [this.#socket, this.#fault, this.#decode] = [socket, fault, blockDecoder(fault)];
    socket.on('error', () => {}).on('data', (chunk) => this.#read(chunk));
    const push = this.#has('preface.server-settings') ? 1 : 0;
    this.#send(settings([SETTING.MAX_CONCURRENT_STREAMS, MAX_STREAMS], [SETTING.ENABLE_PUSH, push]));
  }

  #has(...faults) {
    return faults.includes(this.#fault);
  }

  #send(sent) {
    if (!this.#failed) this.#socket.write(encodeFrame(sent));
  }

  #fail(code) {
    if (!this.#has('control.goaway-at-error'))
      this.#send(goaway(code, this.#has('control.goaway-last-stream') ? 0 : this.highest));
    this.#failed = true;
    if (!this.#has('control.goaway-then-close')) this.#socket.end();
  }

  #reset(id, code) {
    this.streams.delete(id);
    this.#send(rstStream(id, code));
  }

  #read(chunk) {
    this.#unread = bytes(this.#unread, chunk);
    this.#answered.clear();
    if (!this.#greeted) {
      if (this.#unread.length < PREFACE.length)
        return this.#has('preface.byte-by-byte') && this.#fail(CODE.PROTOCOL_ERROR);
      this.#greeted = true;
      const isRight =
        this.#unread.toString('latin1').startsWith(PREFACE) || this.#has('preface.wrong-ending');
      if (!isRight) this.#fail(CODE.PROTOCOL_ERROR);
      this.#unread = this.#unread.subarray(PREFACE.length);
    }
    while (this.#unread.length >= 9 && !this.#failed) {
      const { length, ...header } = decodeFrameHeader(this.#unread);
      if (this.#unread.length < 9 + length) break;
      const payload = this.#unread.subarray(9, 9 + length);
      this.#unread = this.#unread.subarray(9 + length);
      this.#judge(factsOf({ ...header, payload }, this));
      this.framesRead++;
    }
    if (this.#unread.length > 0 && this.#has('property.cut')) this.#fail(CODE.FRAME_SIZE_ERROR);
    this.#flush();
  }

  #judge(facts) {
    const [mistaken, isSuch] = MISTAKES[this.#fault] ?? [];
    if (facts.type === mistaken && isSuch(facts)) return this.#fail(CODE.PROTOCOL_ERROR);
    const [fault, , , code, scope] =
      ERRORS.find(([, type, isBroken]) => type === facts.type && isBroken(facts)) ?? [];
    if (fault === undefined) return this.#handle(facts);
    if (this.#has(fault)) return;
    return scope ? this.#reset(facts.id, code) : this.#fail(code);
  }

  #handle(facts) {
    const { type, flags, id, payload, content } = facts;
    const stream = this.streams.get(id);
    if (type === TYPE.HEADERS) this.block = { id, flags, fragments: [] };
    if (type === TYPE.HEADERS || type === TYPE.CONTINUATION) this.#onFragment(facts);
    else if (type === TYPE.SETTINGS) this.#onSettings(facts);
    else if (type === TYPE.PING && (!(flags & FLAG.ACK) || this.#has('control.ping-ack'))) {
      const answer = this.#has('control.ping')
        ? bytes(payload.toString('latin1').replace(/\0.*/s, '').padEnd(8, '\0'))
        : payload;
      this.#answer(ping(answer, FLAG.ACK), 'control.ping-several');
    } else if (type === TYPE.PRIORITY && this.#has('control.priority-opens-nothing')) this.highest = id;
    else if (type === TYPE.RST_STREAM && this.#has('streams.reset-not-answered'))
      this.#reset(id, CODE.CANCEL);
    else if (type === TYPE.RST_STREAM && !this.#has('streams.reset-silences')) this.streams.delete(id);
    else if (type === TYPE.WINDOW_UPDATE) {
      const others = id === 0 && this.#has('flow.windows-apart') ? this.streams.values() : [];
      const increment = this.#has('flow.increments') ? 65_535 : facts.number & MAX_31_BITS;
      for (const owner of [id === 0 ? this : (stream ?? {}), ...others]) owner.window += increment;
    } else if (type === TYPE.DATA && stream) {
      const kept = this.#has('frames.data-padded', 'property.content') ? payload : content;
      stream.body = bytes(this.#has('frames.data') ? '' : stream.body, kept);
      if (payload.length > 0 && !this.#has('request.large'))
        for (const to of [0, id]) this.#send(windowUpdate(to, payload.length));
      if (flags & FLAG.END_STREAM) this.#onRequest(id, stream);
    }
  }

  /** With `fault`, all such frames of one read share an answer. */
  #answer(answer, fault) {
    if (!this.#has(fault) || !this.#answered.has(fault)) this.#send(answer);
    this.#answered.add(fault);
  }

  #onSettings(facts) {
    if (facts.flags & FLAG.ACK) return void (this.acknowledged = true);
    const values = settingsOf(facts);
    for (const [key, value] of this.#has('flow.last-setting') ? values.reverse() : values) {
      if (key === SETTING.HEADER_TABLE_SIZE && !this.#has('hpack.smaller-table'))
        this.#tableSize = Math.min(value, 4096);
      if (key !== SETTING.INITIAL_WINDOW_SIZE) continue;
      for (const stream of this.#has('flow.setting-grows') ? [] : this.streams.values()) {
        stream.window += value - this.initialWindow;
        if (this.#has('flow.negative-window')) stream.window = Math.max(stream.window, 0);
      }
      this.initialWindow = value;
    }
    if (!this.#has('preface.acknowledged')) this.#answer(frame(TYPE.SETTINGS, FLAG.ACK, 0), 'settings.each');
  }

  #onFragment({ id: carrier, flags: own, content }) {
    const { id, flags, fragments } = this.block;
    if (carrier !== id && !this.#has(carrier === 0 ? 'continuation.stream-0' : 'continuation.other-stream')) {
      return this.#fail(CODE.PROTOCOL_ERROR);
    }
    fragments.push(content);
    if (!(own & FLAG.END_HEADERS)) return;
    this.block = undefined;
    const fields = this.#decode(bytes(...fragments));
    if (!fields) return this.#fail(CODE.COMPRESSION_ERROR);
    const stream = this.streams.get(id) ?? { fields, body: Buffer.alloc(0), window: this.initialWindow };
    if (stream.fields !== fields)
      Object.assign(stream, { trailers: fields, trailersLackEnd: !(flags & FLAG.END_STREAM) });
    this.streams.set(id, stream);
    if (!this.#has('streams.reused-id')) this.highest = Math.max(this.highest, id);
    if (flags & FLAG.END_STREAM) this.#onRequest(id, stream);
  }

  #onRequest(id, stream) {
    const isMalformed = Object.entries(MALFORMED).some(
      ([fault, applies]) => !this.#has(fault) && applies(stream),
    );
    if (isMalformed || MISJUDGED[this.#fault]?.(stream)) return this.#reset(id, CODE.PROTOCOL_ERROR);
    Object.assign(stream, { ended: true, reply: replyTo(stream, this.#fault) });
    if (this.#has('reply.no-push'))
      this.#send(frame(TYPE.PUSH_PROMISE, FLAG.END_HEADERS, id, uint(id + 1), fieldBlock(stream.fields)));
    const update = this.#tableSize === undefined ? '' : sizeUpdate(this.#tableSize);
    const block = bytes(update, fieldBlock(stream.reply.head, { indexing: 'incremental', huffman: true }));
    this.#send(headers(id, block, FLAG.END_HEADERS | (this.#has('reply.unused-bits') ? 0x40 : 0)));
  }

  #flush() {
    for (const [id, stream] of this.streams) {
      const { reply } = stream;
      if (!reply) continue;
      while (reply.body.length > 0 && this.#room(stream) > 0) {
        const piece = reply.body.subarray(0, this.#room(stream));
        reply.body = reply.body.subarray(piece.length);
        for (const owner of [this, stream]) owner.window -= piece.length;
        this.#send(data(id, piece, 0));
      }
      if (reply.body.length === 0) this.#finish(id, reply);
      else if (this.#has('flow.other-streams')) return;
    }
  }

  #room({ window }) {
    const ignored = this.#has('flow.no-window') || (this.#has('flow.small-window') && window > 0);
    return Math.min(
      16_384,
      ignored ? Infinity : window,
      this.#has('flow.connection-window') ? Infinity : this.window,
    );
  }

  #finish(id, { breaks, trailers }) {
    if (breaks) return this.#reset(id, CODE.INTERNAL_ERROR);
    this.streams.delete(id);
    this.#send(trailers ? headers(id, fieldBlock(trailers)) : data(id, ''));
    if (this.#has('reply.nothing-after-end')) this.#send(data(id, ''));
  }
}
