/** A value or a promise of it. Dispatch stays synchronous, and makes a promise only when it has to wait. */
export type MaybePromise<Value> = Value | Promise<Value>;

/** Also true for the thenables that query builders return. */
export function isThenable<Value>(value: Value | PromiseLike<Value>): value is PromiseLike<Value> {
  return typeof (value as Partial<PromiseLike<Value>> | null | undefined)?.then === 'function';
}

/** Like `then`, but at once when the value is already there. */
export function andThen<Value, Next>(
  value: Value | PromiseLike<Value>,
  next: (value: Value) => MaybePromise<Next>,
): MaybePromise<Next> {
  return isThenable(value) ? Promise.resolve(value).then(next) : next(value);
}
