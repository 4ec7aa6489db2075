import type { Schema } from '../schema/schema.ts';
import type { Lookup, Place } from './context.ts';
import type { Operation } from './operation.ts';
import type { Names, Version } from './resource.ts';

/** Handlers by method. */
export type Operations = ReadonlyMap<string, Operation>;

export type Hook<Value> = (place: Place) => Value | PromiseLike<Value>;

export interface DynamicChild {
  readonly name: string;
  readonly schema: Schema | undefined;
  readonly load: (key: unknown, lookup: Lookup) => unknown;
  readonly node: TreeNode;
}

/** Remembers the pattern by which a resource was last reached, since it is nearly always the next one too. */
class LastPattern {
  #above = '';
  #name = '';
  #isDynamic = false;
  #pattern = '/';

  below(above: string, name: string, isDynamic: boolean): string {
    if (above !== this.#above || name !== this.#name || isDynamic !== this.#isDynamic) {
      this.#above = above;
      this.#name = name;
      this.#isDynamic = isDynamic;
      this.#pattern = `${above}/${isDynamic ? ':' : ''}${name}`;
    }
    return this.#pattern;
  }
}

/** All that has been declared on one resource. Names are kept in maps, so `__proto__` is an ordinary one. */
export class TreeNode {
  readonly pattern = new LastPattern();
  readonly operations = new Map<string, Operation>();
  readonly actions = new Map<string, Map<string, Operation>>();
  readonly children = new Map<string, TreeNode>();
  readonly guards: Hook<unknown>[] = [];
  dynamic: DynamicChild | undefined;
  catchesAll = false;
  /** Set by `for()`: the resource that stands here, and the item that it has. */
  bound: { readonly node: TreeNode; readonly item: unknown } | undefined;
  choose: Hook<unknown> | undefined;
  version: Hook<Version> | undefined;
  names: Hook<Names> | undefined;
  notFound: Hook<unknown> | undefined;
}

/** The handler for a method. GET also answers HEAD. */
export function operationFor(operations: Operations | undefined, method: string): Operation | undefined {
  return operations?.get(method === 'HEAD' ? 'GET' : method);
}
