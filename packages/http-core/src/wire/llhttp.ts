// The only file that touches the WebAssembly build of llhttp. Our build takes it from undici, where it
// is not public API, so package.json pins the exact version. See scripts/embed.js.
//
// There is one instance for the process. Its callbacks only note positions: no other code runs
// inside them, and a call is over before the next can begin, so all parsers can share one window:
// the area of llhttp's memory into which input is copied.
import { Buffer } from 'node:buffer';
import { plain, simd } from '../../embedded/llhttp.js';

interface LlhttpExports {
  readonly memory: { readonly buffer: ArrayBuffer };
  malloc(size: number): number;
  llhttp_alloc(type: number): number;
  llhttp_reset(struct: number): void;
  llhttp_resume(struct: number): void;
  llhttp_execute(struct: number, at: number, length: number): number;
  llhttp_get_error_pos(struct: number): number;
  llhttp_get_error_reason(struct: number): number;
  llhttp_set_lenient_version(struct: number, enabled: number): void;
}

declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  Instance: new <Exported>(module: object, imports?: object) => { exports: Exported };
};

const OK = 0;
const INVALID_METHOD = 6;
const INVALID_CONSTANT = 8;
const PAUSED = 21;

/** Input is copied in by pieces of this size, so a head pays little for copying the body behind it. */
const WINDOW_SIZE = 16 * 1024;

/** How a run ended: out of input, at the end of a head or message, or at a fault. */
export type StopReason = 'more' | 'boundary' | 'fault';

/** Where the callbacks note the content that they are shown, as start and end offsets. */
let spans: number[] | undefined;
/** The input of which the window holds a part. It is remembered so that pipelined messages share one copy. */
let windowInput: Uint8Array | undefined;
let windowEnd = 0;
/** Turns an address in the window into an offset in the input. */
let shift = 0;

/** Says that the input of the last run may change, or is no longer needed. */
export function forgetInput(): void {
  windowInput = undefined;
}

function noteContent(_struct: number, at: number, length: number): number {
  const start = at + shift;
  if (spans?.at(-1) === start) spans[spans.length - 1] = start + length;
  else spans?.push(start, start + length);
  return OK;
}

interface NoOpExports {
  readonly ignoreSpan: unknown;
}

/**
 * llhttp calls back twice for each field, and a call that stays in WebAssembly is far cheaper than one into
 * JavaScript. This is `(module (func (export "ignoreSpan") (param i32 i32 i32) (result i32) i32.const 0))`.
 */
const NO_OP_MODULE = Buffer.from(
  '\0asm\x01\0\0\0' + // version 1
    '\x01\x08\x01\x60\x03\x7f\x7f\x7f\x01\x7f' + // types
    '\x03\x02\x01\0' + // functions
    '\x07\x0e\x01\x0aignoreSpan\0\0' + // exports
    '\x0a\x06\x01\x04\0\x41\0\x0b', // code
  'latin1',
);

class LlhttpInstance {
  readonly exports: LlhttpExports;
  readonly window: number;
  #heap: Buffer;

  constructor() {
    const { ignoreSpan } = new WebAssembly.Instance<NoOpExports>(new WebAssembly.Module(NO_OP_MODULE))
      .exports;
    const env = {
      wasm_on_message_begin: () => OK,
      wasm_on_url: ignoreSpan,
      wasm_on_status: ignoreSpan,
      wasm_on_header_field: ignoreSpan,
      wasm_on_header_value: ignoreSpan,
      wasm_on_headers_complete: () => PAUSED,
      wasm_on_body: noteContent,
      wasm_on_message_complete: () => PAUSED,
    };
    this.exports = new WebAssembly.Instance<LlhttpExports>(compile(), { env }).exports;
    this.window = this.exports.malloc(WINDOW_SIZE);
    this.#heap = Buffer.from(this.exports.memory.buffer);
  }

  get heap(): Buffer {
    // Growth of the memory detaches its views, which leaves them empty.
    if (this.#heap.length === 0) this.#heap = Buffer.from(this.exports.memory.buffer);
    return this.#heap;
  }

  /** Fills the window with the input from this offset on. */
  fillWindow(input: Uint8Array, from: number): void {
    windowInput = input;
    windowEnd = Math.min(input.length, from + WINDOW_SIZE);
    shift = from - this.window;
    this.heap.set(windowEnd - from === input.length ? input : input.subarray(from, windowEnd), this.window);
  }
}

function compile(): object {
  // SIMD is known to be sound on these two; elsewhere some engines accept it and then misbehave.
  if (process.arch === 'x64' || process.arch === 'arm64') {
    try {
      return new WebAssembly.Module(Buffer.from(simd, 'base64'));
    } catch {
      // This processor lacks the instructions.
    }
  }
  return new WebAssembly.Module(Buffer.from(plain, 'base64'));
}

let instance: LlhttpInstance | undefined;
const idle: Record<MessageKind, Llhttp[]> = { request: [], response: [] };

export type MessageKind = 'request' | 'response';

/** One llhttp struct. It is borrowed for a message, so a connection between messages holds none. */
export class Llhttp {
  /** The offset in the input at which the last run stopped. */
  position = 0;
  readonly #instance = (instance ??= new LlhttpInstance());
  readonly #kind: MessageKind;
  readonly #struct: number;
  #errno = OK;

  static borrow(kind: MessageKind): Llhttp {
    return idle[kind].pop() ?? new Llhttp(kind);
  }

  private constructor(kind: MessageKind) {
    const { exports } = this.#instance;
    this.#kind = kind;
    this.#struct = exports.llhttp_alloc(kind === 'request' ? 1 : 2);
    // We judge the version, since a wrong one is a 505 and HTTP/1.2 is no fault (RFC 9110 §6.2).
    exports.llhttp_set_lenient_version(this.#struct, 1);
  }

  /** Parses `input` from `from` up to `to`, and adds the bounds of any content to `content`. */
  run(input: Uint8Array, from: number, to: number, content?: number[]): StopReason {
    const { exports, window } = this.#instance;
    if (this.#errno === PAUSED) exports.llhttp_resume(this.#struct);
    this.#errno = OK;
    this.position = to;
    spans = content;
    for (let at = from; at < to && this.#errno === OK; at = windowEnd) {
      if (input !== windowInput || at - shift < window || at >= windowEnd)
        this.#instance.fillWindow(input, at);
      this.#errno = exports.llhttp_execute(this.#struct, at - shift, Math.min(to, windowEnd) - at);
    }
    spans = undefined;
    if (this.#errno === OK) return 'more';
    this.position = exports.llhttp_get_error_pos(this.#struct) + shift;
    return this.#errno === PAUSED ? 'boundary' : 'fault';
  }

  /** Whether the fault may be a method that llhttp does not know, or knows only from other protocols. */
  get refusedMethod(): boolean {
    return this.#errno === INVALID_METHOD || this.#errno === INVALID_CONSTANT;
  }

  /** llhttp's own words for the fault. */
  get reason(): string {
    const { exports, heap } = this.#instance;
    const start = exports.llhttp_get_error_reason(this.#struct);
    return heap.toString('latin1', start, heap.indexOf(0, start));
  }

  /** Starts again after a fault, as if at a chunk of this size. False when llhttp refuses the size. */
  resumeAtChunk(size: string): boolean {
    const start = this.#kind === 'request' ? 'POST / HTTP/1.1' : 'HTTP/1.1 200 OK';
    const bytes = Buffer.from(`${start}\r\nTransfer-Encoding: chunked\r\n\r\n${size}\r\n`);
    this.#reset();
    this.run(bytes, 0, bytes.length);
    return this.run(bytes, this.position, bytes.length) === 'more';
  }

  release(): void {
    this.#reset();
    idle[this.#kind].push(this);
  }

  #reset(): void {
    this.#instance.exports.llhttp_reset(this.#struct);
    this.#errno = OK;
  }
}

/** The size of llhttp's memory in bytes. It follows the most messages that were ever half-read at once. */
export function parserMemorySize(): number {
  return instance?.heap.length ?? 0;
}
