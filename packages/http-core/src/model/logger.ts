export type LogMethod = (details: object, message: string) => void;

/** The part of pino's interface that we call. An error is in `details.err`. */
export interface Logger {
  debug: LogMethod;
  info: LogMethod;
  warn: LogMethod;
  error: LogMethod;
}

/** Logs, and turns a throw of the logger into a process warning, since the caller may be in the middle of a clean-up. */
export function logSafely(logger: Logger, level: keyof Logger, details: object, message: string): void {
  try {
    logger[level](details, message);
  } catch (error) {
    process.emitWarning(`The logger threw while logging "${message}": ${String(error)}`);
  }
}

// The message is an argument and not the format, so that a `%` in it stays text.
const print: LogMethod = (details, message) => console.error('%s', message, details);

/** What is used when no logger is set: warnings and errors go to stderr. */
export const stderrLogger: Logger = { debug() {}, info() {}, warn: print, error: print };
