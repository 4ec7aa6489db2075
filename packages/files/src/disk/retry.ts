import { performance } from 'node:perf_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import { FileReplacedError, isFileChanged } from '../errors.ts';

/**
 * Gives `first` or, if a file changed under it before anything was sent, tries `again`. A file that was
 * replaced has a complete new version, so we keep trying for up to `readTimeout`. A file that is being
 * written in place may go on changing, so it gets only one more try.
 */
export function retryIfChanged<Value>(
  first: Promise<Value>,
  again: () => Promise<Value>,
  { readTimeout }: { readonly readTimeout: number },
): Promise<Value> {
  let deadline: number | undefined;
  let rewrites = 0;
  const recover = async (error: unknown): Promise<Value> => {
    if (!isFileChanged(error)) throw error;
    if (!(error.cause instanceof FileReplacedError) && ++rewrites > 1) throw error;
    if (deadline === undefined) deadline = performance.now() + readTimeout;
    else if (performance.now() < deadline) await sleep(1);
    else throw error;
    return again().catch(recover);
  };
  return first.catch(recover);
}
