import type { Writable } from 'node:stream';
import * as ws from 'ws';

// `ws` exports these without types or documentation, so its version is pinned and only this file names it.

export type ExtensionParameters = Record<string, string | number | true>;

export interface Inflater {
  decompress(data: Buffer, fin: boolean, callback: (error: Error | null, data?: Buffer) => void): void;
}

export interface Deflate extends Inflater {
  /** Takes the first offer that it can, and throws if there is none or one is malformed. */
  accept(offers: unknown[]): ExtensionParameters;
  cleanup(): void;
}

interface Internals {
  /** Emits `message(data, isBinary)`, `ping(data)`, `pong(data)`, `conclude(code, reason)` and `error`. */
  Receiver: new (options: {
    isServer: true;
    maxPayload: number;
    maxFragments: number;
    extensions: Record<string, Inflater> | undefined;
  }) => Writable;
  Sender: {
    frame(data: Uint8Array, options: { fin: true; opcode: number; rsv1: boolean }): Uint8Array[];
  };
  PerMessageDeflate: new (options: {
    isServer: true;
    maxPayload: number;
    serverNoContextTakeover: true;
  }) => Deflate;
  extension: {
    parse(field: string): Record<string, unknown[] | undefined>;
    format(extensions: Record<string, ExtensionParameters>): string;
  };
}

export const { Receiver, Sender, PerMessageDeflate, extension } = ws as unknown as Internals;

/** The close code for an error of a `Receiver`, which it keeps under a symbol that is not exported. */
export function closeCodeOf(error: Error): number | undefined {
  const key = Object.getOwnPropertySymbols(error).find(({ description }) => description === 'status-code');
  return key === undefined ? undefined : (Reflect.get(error, key) as number);
}

const SMALL_READ = 256;

/**
 * A `Receiver` keeps each read of an unfinished frame as a buffer of its own, at some 200 bytes apiece.
 * Joining the small ones keeps a frame that comes a byte at a time to about its own size.
 */
export function joinSmallReads(receiver: Writable): void {
  const { _buffers: reads } = receiver as unknown as { _buffers: Buffer[] };
  if (reads.length < SMALL_READ || reads.at(-SMALL_READ)!.length >= SMALL_READ) return;
  reads.push(Buffer.concat(reads.splice(-SMALL_READ)));
}

const FRAGMENTS_PER_JOIN = 256;
/** How many pieces at the start of a list are joined ones. A `Receiver` begins a new list for each message. */
const joinedPieces = new WeakMap<Buffer[], number>();

/** The fragments of an unfinished message cost as much apiece, so they are joined too, each of them once. */
export function joinFragments(receiver: Writable): void {
  const { _fragments: pieces } = receiver as unknown as { _fragments: Buffer[] };
  const joined = joinedPieces.get(pieces) ?? 0;
  if (pieces.length - joined < FRAGMENTS_PER_JOIN) return;
  pieces.push(Buffer.concat(pieces.splice(joined)));
  joinedPieces.set(pieces, pieces.length);
}
