export type LogMethod = (details: object, message: string) => void;

/** The part of pino's interface that we call. An error is in `details.err`. */
export interface Logger {
  debug: LogMethod;
  info: LogMethod;
  warn: LogMethod;
  error: LogMethod;
}

// The message is an argument and not the format, so that a `%` in it stays text.
const print: LogMethod = (details, message) => console.error('%s', message, details);

/** What is used when no logger is set: warnings and errors go to stderr. */
export const stderrLogger: Logger = { debug() {}, info() {}, warn: print, error: print };
