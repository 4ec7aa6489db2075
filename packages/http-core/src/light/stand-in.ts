// A stand-in inherits from a class of the platform, and answers the commonest questions itself. For
// anything else it builds the platform's own object, once, and passes the question on.

/** Not a private field, which a Proxy around the stand-in could not reach. */
export const STATE: unique symbol = Symbol('state');

export interface StandIn<Built> {
  readonly [STATE]: { build(): Built };
}

type Method = (this: unknown, ...args: unknown[]) => unknown;

/** The platform's object for a stand-in, and any other value as it is. */
export function unwrap(value: unknown): unknown {
  return (value as Partial<StandIn<unknown>> | null | undefined)?.[STATE]?.build() ?? value;
}

/** Calls a method of the platform's object with exactly these arguments, since it counts them. */
export function passOn(standIn: unknown, key: PropertyKey, args: unknown[]): unknown {
  const built = unwrap(standIn) as object;
  return Reflect.apply(Reflect.get(built, key) as Method, built, args);
}

/** The getters and methods of a prototype. */
function membersOf(prototype: object): [PropertyKey, PropertyDescriptor][] {
  return Reflect.ownKeys(prototype).flatMap((key) => {
    const member = Object.getOwnPropertyDescriptor(prototype, key) ?? {};
    const wanted = key !== 'constructor' && ('get' in member || typeof member.value === 'function');
    return wanted ? [[key, member]] : [];
  });
}

/** Gives `method` the name and length of `original`. */
export function named<Given extends object>(
  method: Given,
  { name, length }: { name: string; length: number },
): Given {
  return Object.defineProperties(method, { name: { value: name }, length: { value: length } });
}

/** Makes a class inherit from that of `sample`, and pass on whatever it does not answer itself. */
export function inherit({ prototype }: { prototype: object }, sample: object): void {
  const platform = Object.getPrototypeOf(sample) as object;
  Object.setPrototypeOf(prototype, platform);
  Reflect.deleteProperty(prototype, 'constructor');
  const getter = (key: PropertyKey) =>
    function (this: unknown): unknown {
      return Reflect.get(unwrap(this) as object, key);
    };
  const method = (key: PropertyKey): Method =>
    function (...args) {
      return passOn(this, key, args);
    };
  for (const [key, member] of membersOf(platform)) {
    if (Object.hasOwn(prototype, key))
      Object.defineProperty(prototype, key, { enumerable: member.enumerable });
    else if ('get' in member) Object.defineProperty(prototype, key, { ...member, get: getter(key) });
    else
      Object.defineProperty(prototype, key, { ...member, value: named(method(key), member.value as Method) });
  }
  // Where the platform keeps its state under symbols, these let it take a stand-in for one of its own.
  for (const key of Object.getOwnPropertySymbols(sample))
    Object.defineProperty(prototype, key, { get: getter(key) });
}

/** Changes a prototype of the platform so that its members can be called on a stand-in. */
export function acceptStandIns(platform: object): void {
  // Two keys may share a method, as `entries` and `Symbol.iterator` do, and must go on sharing it.
  const wrappers = new Map<Method, Method>();
  for (const [key, member] of membersOf(platform)) {
    const kind = 'get' in member ? 'get' : 'value';
    const original = Reflect.get(member, kind) as Method;
    const wrapper: Method = function (...args) {
      return original.apply(unwrap(this), args);
    };
    if (!wrappers.has(original)) wrappers.set(original, named(wrapper, original));
    Object.defineProperty(platform, key, { [kind]: wrappers.get(original) });
  }
}
