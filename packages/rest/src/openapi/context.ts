import type { FormatTable } from '../formats/table.ts';
import type { Schema } from '../schema/schema.ts';
import type { Components } from './components.ts';

/** A path of the document, and what holds for the operations on it. */
export interface PathInfo {
  readonly path: string;
  readonly parameters: readonly PathParameter[];
  readonly tag: string | undefined;
  readonly isGuarded: boolean;
  readonly isVersioned: boolean;
  /** The action that these operations belong to. Where a child has taken its path, the query names it. */
  readonly action?: { readonly name: string; readonly isInQuery: boolean };
}

interface PathParameter {
  readonly name: string;
  /** Its name in the path, where no two may be the same. */
  readonly label: string;
  readonly schema: Schema | undefined;
  readonly description?: string;
}

/** What all the operations of one document share. */
export interface DocumentContext {
  readonly formats: FormatTable;
  readonly components: Components;
  readonly schemes: readonly string[];
  /** The values of `operationId` that are taken. */
  readonly ids: Set<string>;
}
