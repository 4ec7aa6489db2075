export interface Output {
  write(text: string): unknown;
  isTTY?: boolean;
}

/** The part of `process` that a command writes to. */
export interface Terminal {
  stdout: Output;
  stderr: Output;
  env: Record<string, string | undefined>;
}

/** Rewrites one line on a terminal, and writes nothing to a log. An empty text clears the line. */
export function showProgress({ stderr }: Terminal, text: string): void {
  if (stderr.isTTY) stderr.write(`\r\x1b[K${text}`);
}

export function usesColor({ stdout, env }: Terminal): boolean {
  if (env.NO_COLOR) return false;
  return env.FORCE_COLOR === undefined
    ? stdout.isTTY === true && env.TERM !== 'dumb'
    : env.FORCE_COLOR !== '0';
}
