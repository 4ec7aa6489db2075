/** One line of a listing. */
export interface ListingEntry {
  /** Not escaped: it is whatever somebody named a file. */
  readonly name: string;
  /** A URL relative to the listing, safe in an attribute as it is. That of a folder ends in a slash. */
  readonly href: string;
  readonly type: 'file' | 'folder';
  /** In bytes, or `null` for a folder. */
  readonly size: number | null;
  readonly modified: Date;
}
