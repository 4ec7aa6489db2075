/** A failure that the user can fix, so it is shown as one line and without a stack. */
export class CommandError extends Error {
  readonly exitCode: number = 1;
}

/** The command line itself is wrong. */
export class UsageError extends CommandError {
  override readonly exitCode = 2;

  constructor(problem: string) {
    super(`${problem} (see quayside --help)`);
  }
}
