import { misuse } from '../codes.ts';
import { Schema, isStandardSchema } from '../schema/schema.ts';
import { type DynamicChild, type Hook, TreeNode } from './node.ts';
import { type Operation, createOperation } from './operation.ts';
import type { Resource } from './resource.ts';

const METHODS = ['GET', 'POST', 'PUT', 'PATCH', 'DELETE'];

/** `Resource` without its types. It checks each declaration and records it on a node. */
class ResourceBuilder {
  readonly #node = new TreeNode();

  static nodeOf(value: unknown): TreeNode | undefined {
    return typeof value === 'object' && value !== null && #node in value ? value.#node : undefined;
  }

  get(...args: unknown[]): this {
    return this.#method('GET', args);
  }

  post(...args: unknown[]): this {
    return this.#method('POST', args);
  }

  put(...args: unknown[]): this {
    return this.#method('PUT', args);
  }

  patch(...args: unknown[]): this {
    return this.#method('PATCH', args);
  }

  delete(...args: unknown[]): this {
    return this.#method('DELETE', args);
  }

  action(method: string, name: string, ...args: unknown[]): this {
    if (!METHODS.includes(method)) throw invalid(`action(): the method must be one of ${METHODS.join(', ')}`);
    checkSegment('action()', name);
    const operations = this.#node.actions.get(name) ?? new Map<string, Operation>();
    checkNotDeclared(operations.has(method), `the action ${method} "${name}"`);
    operations.set(method, createOperation(`action("${name}")`, args));
    this.#node.actions.set(name, operations);
    return this;
  }

  child(name: string, child: unknown): this {
    checkSegment('child()', name);
    checkNotDeclared(this.#node.children.has(name), `a child named "${name}"`);
    this.#node.children.set(name, attach(`child("${name}")`, child));
    return this;
  }

  each(name: string, ...args: unknown[]): this {
    if (typeof name !== 'string' || !/^[A-Za-z][\w-]*$/.test(name)) {
      throw invalid('each(): the name must be a letter followed by letters, digits, "_" or "-"');
    }
    const owner = `each("${name}")`;
    const [schema, load, child] = args.length > 2 ? args : [undefined, ...args];
    if (schema !== undefined && !isStandardSchema(schema)) {
      throw invalid(`${owner}: what comes before the loader must be a Standard Schema`);
    }
    checkFunction(`${owner}: the loader`, load);
    this.#checkNoWildcard();
    this.#node.dynamic = {
      name,
      schema: schema && new Schema(schema),
      load: load as DynamicChild['load'],
      node: attach(owner, child),
    };
    return this;
  }

  catchAll(): this {
    this.#checkNoWildcard();
    this.#node.catchesAll = true;
    return this;
  }

  for(item: unknown): ResourceBuilder {
    const bound = new ResourceBuilder();
    bound.#node.bound = { node: this.#node, item };
    return bound;
  }

  guard(check: Hook<unknown>): this {
    checkFunction('The argument of guard()', check);
    this.#node.guards.push(check);
    return this;
  }

  choose(pick: TreeNode['choose']): this {
    return this.#hook('choose', pick);
  }

  version(read: TreeNode['version']): this {
    return this.#hook('version', read);
  }

  names(list: TreeNode['names']): this {
    return this.#hook('names', list);
  }

  notFound(answer: TreeNode['notFound']): this {
    return this.#hook('notFound', answer);
  }

  #method(method: string, args: readonly unknown[]): this {
    checkNotDeclared(this.#node.operations.has(method), `a handler for ${method}`);
    this.#node.operations.set(method, createOperation(`${method.toLowerCase()}()`, args));
    return this;
  }

  #hook<Name extends 'choose' | 'version' | 'names' | 'notFound'>(name: Name, hook: TreeNode[Name]): this {
    checkFunction(`The argument of ${name}()`, hook);
    checkNotDeclared(this.#node[name] !== undefined, `${name}()`);
    this.#node[name] = hook;
    return this;
  }

  #checkNoWildcard(): void {
    checkNotDeclared(this.#node.dynamic !== undefined, 'each(), which takes every other segment');
    checkNotDeclared(this.#node.catchesAll, 'catchAll(), which takes every other segment');
  }
}

/**
 * An empty resource. One that is built apart from its parent names the types that it needs there,
 * and the compiler checks them where it is attached.
 *
 * @example
 * const health = resource().get(() => ({ ok: true }));
 * const lines = resource<Invoice>().get(({ item }) => item.lines);
 */
export function resource<Item = unknown, Items = object, Params = object>(): Resource<Item, Items, Params> {
  return new ResourceBuilder() as unknown as Resource<Item, Items, Params>;
}

/** The declarations of a resource, or `undefined` for any other value. */
export function nodeOf(value: unknown): TreeNode | undefined {
  return ResourceBuilder.nodeOf(value);
}

function attach(owner: string, child: unknown): TreeNode {
  const node = nodeOf(child);
  if (node !== undefined) return node;
  if (typeof child !== 'function')
    throw invalid(`${owner} needs a resource, or a function that declares one`);
  const blank = new ResourceBuilder();
  // A function may also ignore the blank resource, and return one that exists.
  return nodeOf(child(blank)) ?? attach(owner, blank);
}

function checkSegment(owner: string, name: unknown): void {
  if (typeof name === 'string' && !/^\.{0,2}$|\//.test(name)) return;
  throw invalid(`${owner}: the name must be one path segment, not ${JSON.stringify(name)}`);
}

function checkFunction(what: string, value: unknown): void {
  if (typeof value !== 'function') throw invalid(`${what} must be a function`);
}

function checkNotDeclared(taken: boolean, what: string): void {
  if (taken) throw misuse('DUPLICATE_DECLARATION', `This resource already has ${what}`);
}

function invalid(message: string): TypeError {
  return misuse('INVALID_DECLARATION', message);
}
