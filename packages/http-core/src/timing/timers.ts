/** Node's timer functions, as `globalThis` has them. This package sets no timer of its own. */
export type Timers = Pick<
  typeof globalThis,
  'setTimeout' | 'clearTimeout' | 'setInterval' | 'clearInterval' | 'setImmediate'
>;
