import { discardBody } from '../model/body.ts';
import type { Reply } from '../model/reply.ts';
import type { Next } from '../model/request.ts';

type Settled = ReturnType<Next>;

/** The answer of one call of Node code. It makes a promise only if the answer does not come within that call. */
export class PendingAnswer {
  /** Whether the code has called `next()`, so that the answer is up to what follows it. */
  passedOn = false;
  settled = false;
  #answer: Reply | undefined;
  #resolve: ((answer: Reply | undefined) => void) | undefined;

  /** The first answer to be ready counts, and any other is dropped. */
  settle(answer: Settled): void {
    if (answer instanceof Promise) {
      void answer.then((ready) => this.settle(ready));
    } else if (this.settled) {
      if (answer !== undefined && answer !== this.#answer) discardBody(answer.body);
    } else {
      this.settled = true;
      this.#answer = answer;
      this.#resolve?.(answer);
    }
  }

  result(): Settled {
    return this.settled ? this.#answer : new Promise((resolve) => (this.#resolve = resolve));
  }
}
