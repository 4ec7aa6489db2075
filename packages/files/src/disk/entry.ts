import type { FileMetadata } from './metadata.ts';

/** A folder as it stood at one moment. */
export interface FolderSnapshot {
  /** Absolute, with every link resolved. */
  readonly realPath: string;
  /** Differs when another folder has been renamed to this path. */
  readonly identity: string;
  /** The folder's ctime, which differs when a name in it has been added or removed. */
  readonly changeTime: bigint;
}

/** Something that exists under the root. */
export interface DiskEntry extends FileMetadata {
  readonly kind: 'file' | 'folder' | 'special';
  /** Relative to the root, in the Unicode form that the disk has. */
  readonly path: string;
  /** Absolute, with every link resolved. */
  readonly realPath: string;
  /** `realPath` relative to the root, or `undefined` where a link has led outside. */
  readonly innerPath: string | undefined;
  /** The folder that was the root when this was found. */
  readonly root: FolderSnapshot;
}

/** What a listing needs of an entry. */
export type ChildEntry = Omit<DiskEntry, 'version' | 'inode' | 'root'>;
