/** The server did something other than what a check requires. */
export class Violation extends Error {
  readonly expected: string;
  readonly found: string;

  constructor(expected: string, found: string) {
    super(`expected ${expected}, found ${found}`);
    this.name = 'Violation';
    this.expected = expected;
    this.found = found;
  }
}

/** The connection ended in the middle of what was being read. */
export class CutOff extends Violation {}

/** The server sent nothing for as long as a read may wait. */
export class Silence extends Violation {}
