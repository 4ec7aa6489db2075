import { type BigIntStats, constants } from 'node:fs';
import { type FileHandle, lstat, open } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import type { SendFile } from '@quayside/http-core/host';
import { fileReplaced, fileRewritten } from '../errors.ts';
import { diskCall, ifAbsent } from './disk-call.ts';
import type { DiskEntry } from './entry.ts';
import { toSystemPath } from './name-bytes.ts';
import { resolveLinks } from './release.ts';
import { type FileMetadata, metadataOf, timeToSettle } from './metadata.ts';

export interface ReadSettings {
  readonly chunkSize: number;
  readonly readTimeout: number;
}

/** Offsets of the first byte and of the one after the last. */
export interface ByteRange {
  readonly start: number;
  readonly end: number;
}

// If a link or a FIFO replaces the file just before open(), do not follow the link or block on the FIFO.
const FLAGS = constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK;
const SAMPLE_SIZE = 1024;

interface OpenedVersion {
  readonly stats: BigIntStats;
  readonly metadata: FileMetadata;
}

/** Waits until a further write would change the version. The file is open, so it may be deleted meanwhile. */
async function waitForStableVersion(handle: FileHandle, stats: BigIntStats): Promise<OpenedVersion> {
  const first = { stats, metadata: metadataOf(stats) };
  const wait = timeToSettle(stats);
  if (wait === 0) return first;
  await sleep(wait);
  const later = await handle.stat({ bigint: true });
  const metadata = metadataOf(later);
  const onlyDeleted = later.nlink === 0n && later.size === stats.size && later.mtimeNs === stats.mtimeNs;
  if (onlyDeleted || metadata.version === first.metadata.version) return first;
  // The file was written again, and may change once more within this tick. Mark the version so that it is not cached.
  return { stats: later, metadata: { ...metadata, version: `${metadata.version}-unsettled` } };
}

/** An open regular file. It gives the bytes of the version that it was opened at, or fails. */
export class OpenFile {
  readonly metadata: FileMetadata;
  readonly #entry: DiskEntry;
  readonly #handle: FileHandle;
  readonly #stats: BigIntStats;
  readonly #settings: ReadSettings;

  private constructor(
    entry: DiskEntry,
    handle: FileHandle,
    { stats, metadata }: OpenedVersion,
    settings: ReadSettings,
  ) {
    this.metadata = metadata;
    this.#entry = entry;
    this.#handle = handle;
    this.#stats = stats;
    this.#settings = settings;
  }

  /** Opens the file that is now where `entry` was found, which may be a later version. */
  static async open(entry: DiskEntry, settings: ReadSettings): Promise<OpenFile> {
    const opening = OpenFile.#open(entry, settings);
    try {
      return await diskCall(opening, settings.readTimeout);
    } catch (error) {
      // After a timeout the descriptor may yet arrive.
      opening.then((late) => late.close()).catch(() => {});
      throw error;
    }
  }

  static async #open(entry: DiskEntry, settings: ReadSettings): Promise<OpenFile> {
    // The entry may come from the cache. It is known to be inside the root only if its path still has no link in it.
    const path = toSystemPath(entry.realPath);
    const [realPath, before] = await Promise.all([resolveLinks(entry.realPath), lstat(path).catch(ifAbsent)]);
    const handle =
      realPath === entry.realPath && before?.isFile() && (await open(path, FLAGS).catch(ifAbsent));
    if (!handle) throw fileReplaced(entry.path, 'has gone');
    try {
      const stats = await handle.stat({ bigint: true });
      if (!stats.isFile()) throw fileReplaced(entry.path, 'is no longer a file');
      return new OpenFile(entry, handle, await waitForStableVersion(handle, stats), settings);
    } catch (error) {
      await handle.close();
      throw error;
    }
  }

  /** Opens a file for the time that `use` takes. */
  static async using<Value>(
    entry: DiskEntry,
    settings: ReadSettings,
    use: (file: OpenFile) => Promise<Value>,
  ): Promise<Value> {
    const file = await OpenFile.open(entry, settings);
    return use(file).finally(() => file.close());
  }

  async readAll(): Promise<Buffer> {
    const bytes = await this.#read(0, this.metadata.size);
    await this.#assertUnchanged(0, bytes.subarray(0, SAMPLE_SIZE));
    return bytes;
  }

  async startsWith(signature: Buffer): Promise<boolean> {
    return this.metadata.size >= signature.length && signature.equals(await this.#read(0, signature.length));
  }

  /** Reads as the chunks are taken. The last is held back until the file is known not to have changed. */
  async *read({ start, end }: ByteRange, sendFile?: SendFile): AsyncGenerator<Buffer> {
    let sample: Buffer | undefined;
    for (let offset = start; offset < end;) {
      // The host sends the file by itself until its client has no room. An ordinary chunk then waits for room, and any
      // fault of the file shows when that is read.
      for (let sent = 1; sendFile && sample && sent > 0 && end - offset > SAMPLE_SIZE; offset += sent)
        sent = await sendFile(this.#handle, offset, end - offset - SAMPLE_SIZE);
      const chunk = await this.#read(offset, Math.min(this.#settings.chunkSize, end - offset));
      sample ??= Buffer.from(chunk.subarray(0, SAMPLE_SIZE));
      offset += chunk.length;
      if (offset === end) await this.#assertUnchanged(start, sample);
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
      if (bytesRead === 0) throw fileRewritten(this.#entry.path, 'shrank while it was being read');
      filled += bytesRead;
    }
    return bytes;
  }

  // A file that was renamed over or deleted keeps its bytes, and so does a log that has only grown.
  // To tell such a log from a longer file written over it, read the first bytes again and compare them with `sample`.
  async #assertUnchanged(offset: number, sample: Buffer): Promise<void> {
    const { size, mtimeNs } = await diskCall(this.#handle.stat({ bigint: true }), this.#settings.readTimeout);
    if (size === this.#stats.size && mtimeNs === this.#stats.mtimeNs) return;
    if (size > this.#stats.size && sample.equals(await this.#read(offset, sample.length))) return;
    throw fileRewritten(this.#entry.path, 'was rewritten while it was being read');
  }
}
