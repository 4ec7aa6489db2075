/** A value now, or later. The path of a request makes a promise only when something has to wait. */
export type Eventually<Value> = Value | Promise<Value>;

/** Also true for the thenables that query builders return. */
export function isPending<Value>(value: Value | PromiseLike<Value>): value is PromiseLike<Value> {
  return typeof (value as Partial<PromiseLike<Value>> | null | undefined)?.then === 'function';
}

/** Like `then`, but at once when the value is already there. */
export function after<Value, Next>(
  value: Value | PromiseLike<Value>,
  next: (value: Value) => Eventually<Next>,
): Eventually<Next> {
  return isPending(value) ? Promise.resolve(value).then(next) : next(value);
}
