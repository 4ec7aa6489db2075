/** Thrown in conversion at input that a schema would take, but not as it was meant. It becomes a 422. */
export class Misfit extends Error {
  /** The way to the value. Each level adds its key as the error passes. */
  readonly path: PropertyKey[] = [];
}

/** Gives back the error, to be thrown on. */
export function below(key: PropertyKey, error: unknown): unknown {
  if (error instanceof Misfit) error.path.unshift(key);
  return error;
}
