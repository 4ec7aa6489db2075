import { isUtf8 } from 'node:buffer';

/** What a lax validator of UTF-8 lets through, by the name of its fault. */
const TOLERATED = {
  'stray-bytes': /[\xfe\xff]/g,
  overlong: /\xf0[\x80-\x8f]../g,
  surrogates: /(\xed[\xa0-\xbf].){2}/g,
  'out-of-range': /\xf4[\x90-\xbf]../g,
  unfinished: /[\xc2-\xf4][\x80-\xbf]?$/g,
};

/** An echo endpoint after its 101. `has` tells whether it has the fault of that name. */
export class Endpoint {
  #unread = Buffer.alloc(0);
  #message;
  #lastOpcode;
  #closed = false;
  #socket;
  #has;
  #compression;

  constructor(socket, has, compression) {
    this.#compression = compression;
    this.#socket = socket;
    this.#has = has;
  }

  receive(bytes) {
    this.#unread = Buffer.concat([this.#unread, bytes]);
    while (!this.#closed && this.#takeFrame() && !this.#has('one-frame-a-read'));
    if (this.#has('forgets-part-frames')) this.#unread = Buffer.alloc(0);
  }

  #takeFrame() {
    const [has, bytes] = [this.#has, this.#unread];
    const [marker, masked] = [bytes[1] & 127, bytes[1] > 127];
    const keyAt = marker === 127 ? 10 : marker === 126 ? 4 : 2;
    const start = keyAt + (masked ? 4 : 0);
    if (bytes.length < start) return false;
    let length = marker;
    if (marker === 126) length = bytes.readUInt16BE(2);
    if (marker === 127) {
      if (bytes.readUInt32BE(2) > 0 && has('patient')) return false;
      if (bytes.readUInt32BE(2) > 0 && !has('low-half-of-length')) return this.#close(1009);
      length = bytes.readUInt32BE(6);
    }
    if (bytes.length < start + length) return false;
    const key = masked ? bytes.subarray(keyAt, start) : Buffer.alloc(4);
    const payload = bytes.subarray(start, start + length).map((byte, index) => byte ^ key[index % 4]);
    this.#unread = bytes.subarray(start + length);

    const [fin, bits, opcode] = [bytes[0] > 127, (bytes[0] >> 4) & 7, bytes[0] & 15];
    const control = opcode > 7;
    const compressed = Boolean(this.#compression) && bits >= 4;
    const rsv = compressed ? bits - 4 : bits;
    // Each rule is named for the fault of not applying it. Some faults leave out only its last case.
    const breaches = {
      unmasked: !masked,
      'compressed-control': compressed && control,
      'compressed-continuation': compressed && opcode === 0,
      'reserved-bits': !control && rsv > 0,
      'third-reserved-bit': control && rsv === 1,
      'other-reserved-bits': control && rsv > 1,
      'opcode-7': opcode === 7,
      'opcode-15': opcode === 15,
      'other-opcodes': [3, 4, 5, 6].includes(opcode & 7),
      'long-control': control && length > 125,
      'fragmented-control': control && !fin,
      'no-start': opcode === 0 && !this.#message && !this.#lastOpcode,
      'after-the-end': opcode === 0 && !this.#message && this.#lastOpcode,
      interleaved: [1, 2].includes(opcode) && this.#message,
    };
    // Each of these faults refuses what is valid.
    const prejudices = {
      'zero-key': key.every((byte) => byte === 0),
      'no-fragments': !fin,
      'empty-fragment': !fin && length === 0,
      'few-fragments': this.#message?.pieces.length > 100,
      'unasked-pong': opcode === 10,
      'no-compressed': compressed,
      'only-compressed': this.#compression && [1, 2].includes(opcode) && !compressed,
      'only-ascii': opcode === 1 && payload.some((byte) => byte > 127),
    };
    const broken = Object.entries(breaches).some(([fault, found]) => found && !has(fault));
    const disliked = Object.entries(prejudices).some(([fault, found]) => found && has(fault));
    if (broken && has('acts-first')) this.#send(opcode === 9 ? 10 : 1, payload.subarray(0, 125));
    if (broken && has('ignores-bad-frames')) return true;
    if (broken || disliked) return this.#close(has('always-1000') ? 1000 : 1002);

    if (control && this.#message && has('deaf-in-message')) return true;
    if (control && has('joins-control')) this.#message?.pieces.push(payload);
    if (opcode === 8) this.#answerClose(payload);
    if (opcode === 9) this.#answerPing(payload);
    if (opcode <= 2) this.#collect(opcode, fin, payload, compressed);
    return true;
  }

  #answerPing(payload) {
    if (this.#has('empty-ping') && payload.length === 0) return;
    if (this.#has('first-ping-only') && this.#lastOpcode === 9) return;
    if (this.#has('first-ping-only')) this.#lastOpcode = 9;
    this.#send(
      10,
      this.#has('pong-as-text') ? Buffer.from(payload.toString()).subarray(0, 125) : payload.subarray(0, 125),
    );
  }

  #collect(opcode, fin, payload, compressed) {
    const has = this.#has;
    const type = has('keeps-first-type') ? (this.#lastOpcode ?? opcode) : opcode;
    const message = (this.#message ??= { opcode: type || 1, compressed, pieces: [] });
    message.pieces.push(payload);
    if (has('validates-fragments') && message.opcode === 1 && !isUtf8(payload)) return this.#close(1007);
    if (!fin) return;
    this.#message = undefined;
    this.#lastOpcode = message.opcode;

    let data = message.compressed ? this.#compression.inflate(message.pieces) : Buffer.concat(message.pieces);
    if (!data) return this.#close(1007);
    if (!message.compressed) this.#compression?.pass(data);
    const trusted = (has('trusts-fragments') && opcode === 0) || (has('bad-text') && message.compressed);
    const judged = (message.opcode === 1 || has('validates-binary')) && !trusted;
    if (judged && !this.#isText(data)) return this.#close(has('always-1000') ? 1000 : 1007);
    if (has('text-only') && message.opcode === 2) return this.#close(1003);
    if (has('trims')) data = Buffer.from(data.toString().trim());
    if (has('drops-empty') && data.length === 0) return;
    this.#send(has('all-text') ? 1 : message.opcode, data);
  }

  #isText(data) {
    if (this.#has('no-replacement-character') && data.includes('\ufffd')) return false;
    if (this.#has('no-noncharacters') && data.includes('\uffff')) return false;
    const lax = Object.entries(TOLERATED).find(([fault]) => this.#has(fault));
    return isUtf8(lax ? Buffer.from(data.toString('latin1').replace(lax[1], ''), 'latin1') : data);
  }

  #answerClose(payload) {
    const has = this.#has;
    if (has('hangs-up')) return this.#socket.end();
    if (payload.length === 0) return this.#close(has('says-1005') ? 1005 : undefined);
    if (payload.length === 1) return this.#close(has('half-a-code') ? 1000 : 1002);
    const code = payload.readUInt16BE();
    const defined = code >= 1000 && code <= (has('old-codes') ? 1010 : 1014) && (code < 1004 || code > 1006);
    const valid = defined || (code >= 3000 && code <= (has('no-private-codes') ? 3999 : 4999));
    if (!valid && !has('echoes-any-code')) return this.#close(has('always-1000') ? 1000 : 1002);
    if (has('short-reasons') && payload.length > 123) return this.#close(1002);
    this.#close(isUtf8(payload.subarray(2)) || has('any-reason') ? code : 1007);
  }

  #close(code) {
    if (this.#has('discreet') && code > 1000) code = 1008;
    this.#send(8, code === undefined ? Buffer.alloc(0) : Buffer.of(code >> 8, code & 255));
    if (this.#has('goes-on')) return true;
    this.#closed = true;
    if (!this.#has('leaves-tcp-open')) this.#socket.end();
    return false;
  }

  #send(opcode, data) {
    const has = this.#has;
    const packed = (opcode < 8 || has('plain-pong')) && this.#compression?.deflate(data);
    const payload = packed || data;
    if (packed) opcode |= 64;
    if ((opcode & 8) === 0 && has('chatty')) {
      // All of it is legal: a ping, an unsolicited pong, and a message in two fragments.
      this.#socket.write(Buffer.of(opcode, 0, 0x89, 1, 0x70, 0x8a, 0));
      opcode = 0;
    }
    const { length } = payload;
    const short = length < (has('early-16-bits') ? 125 : 126);
    const medium = length < (has('early-64-bits') ? 65_535 : has('late-64-bits') ? 65_537 : 65_536);
    const head = Buffer.alloc(short ? 2 : medium ? 4 : 10);
    head[0] = 128 | opcode;
    head[1] = (short ? length : medium ? 126 : 127) | (has('masks') ? 128 : 0);
    if (head.length === 4) head.writeUInt16BE(length & 0xffff, 2);
    if (head.length === 10) head.writeUInt32BE(length, 6);
    this.#socket.write(Buffer.concat([head, Buffer.alloc(has('masks') ? 4 : 0), payload]));
  }
}
