import { type BigIntStats, constants } from 'node:fs';
import { type FileHandle, lstat, open } from 'node:fs/promises';
import { FileError } from '../errors.ts';
import { diskCall, ifAbsent } from './disk-call.ts';
import { toSystem } from './name-bytes.ts';
import { type Entry, resolveLinks } from './root.ts';
import { type Stamp, stampOf } from './stamp.ts';

export interface ReadSettings {
  readonly chunkSize: number;
  readonly readTimeout: number;
}

/** Offsets of the first byte and of the one after the last. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

// Should a link or a FIFO take the file's place at the last moment, it is neither followed nor waited for.
const FLAGS = constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK;
const SAMPLE_SIZE = 1024;

function changed({ path }: Entry, how: string): FileError {
  return new FileError('FILE_CHANGED', { cause: new Error(`${path} ${how}`) });
}

/** An open regular file. It gives the bytes of the version that it was opened at, or fails. */
export class OpenFile {
  readonly stamp: Stamp;
  readonly #entry: Entry;
  readonly #handle: FileHandle;
  readonly #stats: BigIntStats;
  readonly #settings: ReadSettings;

  private constructor(entry: Entry, handle: FileHandle, stats: BigIntStats, settings: ReadSettings) {
    this.stamp = stampOf(stats);
    this.#entry = entry;
    this.#handle = handle;
    this.#stats = stats;
    this.#settings = settings;
  }

  /** Opens the file that is now where `entry` was found, which may be a later version. */
  static async open(entry: Entry, settings: ReadSettings): Promise<OpenFile> {
    const opening = OpenFile.#open(entry, settings);
    try {
      return await diskCall(opening, settings.readTimeout);
    } catch (error) {
      // After a timeout the descriptor may yet arrive.
      opening.then((late) => late.close()).catch(() => {});
      throw error;
    }
  }

  static async #open(entry: Entry, settings: ReadSettings): Promise<OpenFile> {
    // The entry may be old. Its checks hold only while no link has come into its path.
    const path = toSystem(entry.realPath);
    const [realPath, before] = await Promise.all([resolveLinks(entry.realPath), lstat(path).catch(ifAbsent)]);
    const handle =
      realPath === entry.realPath && before?.isFile() && (await open(path, FLAGS).catch(ifAbsent));
    if (!handle) throw changed(entry, 'has gone');
    try {
      const stats = await handle.stat({ bigint: true });
      if (!stats.isFile()) throw changed(entry, 'is no longer a file');
      return new OpenFile(entry, handle, stats, settings);
    } catch (error) {
      await handle.close();
      throw error;
    }
  }

  /** Opens a file for the time that `use` takes. */
  static async using<Value>(
    entry: Entry,
    settings: ReadSettings,
    use: (file: OpenFile) => Promise<Value>,
  ): Promise<Value> {
    const file = await OpenFile.open(entry, settings);
    return use(file).finally(() => file.close());
  }

  async readAll(): Promise<Buffer> {
    const bytes = await this.#read(0, this.stamp.size);
    await this.#confirm(0, bytes.subarray(0, SAMPLE_SIZE));
    return bytes;
  }

  /** Reads as the chunks are taken. The last is held back until the file is known not to have changed. */
  async *read({ start, end }: Span): AsyncGenerator<Buffer> {
    let sample: Buffer | undefined;
    for (let offset = start; offset < end;) {
      const chunk = await this.#read(offset, Math.min(this.#settings.chunkSize, end - offset));
      sample ??= Buffer.from(chunk.subarray(0, SAMPLE_SIZE));
      offset += chunk.length;
      if (offset === end) await this.#confirm(start, sample);
      yield chunk;
    }
  }

  /** May be called at any time, and again. A read that is under way finishes first. */
  close(): void {
    // Nothing was written, so a failure to close loses nothing.
    this.#handle.close().catch(() => {});
  }

  async #read(offset: number, size: number): Promise<Buffer> {
    const bytes = Buffer.allocUnsafeSlow(size);
    for (let filled = 0; filled < size;) {
      const reading = this.#handle.read(bytes, filled, size - filled, offset + filled);
      const { bytesRead } = await diskCall(reading, this.#settings.readTimeout);
      if (bytesRead === 0) throw changed(this.#entry, 'shrank while it was being read');
      filled += bytesRead;
    }
    return bytes;
  }

  // A file that was renamed over or deleted keeps its bytes, and so does a log that has only grown.
  // What was read first tells such a log from a file that was written anew at a greater length.
  async #confirm(offset: number, sample: Buffer): Promise<void> {
    const { size, mtimeNs } = await diskCall(this.#handle.stat({ bigint: true }), this.#settings.readTimeout);
    if (size === this.#stats.size && mtimeNs === this.#stats.mtimeNs) return;
    if (size > this.#stats.size && sample.equals(await this.#read(offset, sample.length))) return;
    throw changed(this.#entry, 'was rewritten while it was being read');
  }
}
