// How a worker has the primary process do what must be done in one place. It goes over the channel of
// node:cluster, which no other process can read.
import type { Worker } from 'node:cluster';
import type { TicketSecret } from './ticket-secret.ts';

/** What the primary process does for its workers. Arguments and results travel as JSON. */
export interface PoolCalls {
  removeStaleSocket(path: string): Promise<void>;
  ticketSecret(lifetime: number): Promise<TicketSecret>;
  /** Resolves when no connection is on its way to the worker that calls. */
  finishHandOffs(): Promise<void>;
}

interface CallMessage {
  readonly id: string;
  readonly name: keyof PoolCalls;
  readonly args: unknown[];
}

interface ResultMessage {
  readonly id: string;
  readonly value?: unknown;
  readonly error?: { readonly message: string; readonly code: string | undefined };
}

/** Tells a worker that its parent answers calls. The primary of a process manager's cluster would not. */
export function workerEnvironment(): Record<string, string> {
  return { QUAYSIDE_POOL_PID: String(process.pid) };
}

export function isPoolWorker(): boolean {
  return process.send !== undefined && process.env.QUAYSIDE_POOL_PID === String(process.ppid);
}

const waiting = new Map<string, (result: ResultMessage) => void>();

function onResult(message: unknown): void {
  const { quaysideResult: result } = Object(message) as { quaysideResult?: ResultMessage };
  if (result === undefined) return;
  waiting.get(result.id)?.(result);
  waiting.delete(result.id);
  if (waiting.size === 0) process.off('message', onResult);
}

/** There is no timeout: when the primary process is gone, node:cluster ends this one. */
export function callPool<Name extends keyof PoolCalls>(
  name: Name,
  ...args: Parameters<PoolCalls[Name]>
): Promise<Awaited<ReturnType<PoolCalls[Name]>>> {
  // Not a counter, which another installed copy of this package would repeat.
  const id = crypto.randomUUID();
  return new Promise((resolve, reject) => {
    if (waiting.size === 0) process.on('message', onResult);
    waiting.set(id, ({ value, error }) => {
      if (error === undefined) resolve(value as Awaited<ReturnType<PoolCalls[Name]>>);
      else reject(Object.assign(new Error(error.message), { code: error.code }));
    });
    process.send?.({ quaysideCall: { id, name, args } satisfies CallMessage }, () => {});
  });
}

export function answerCalls(worker: Worker, calls: PoolCalls): void {
  // The callback takes the error of a channel that has closed.
  const send = (quaysideResult: ResultMessage): void => void worker.send({ quaysideResult }, () => {});
  worker.on('message', (message: { quaysideCall?: CallMessage } | null) => {
    if (message?.quaysideCall === undefined) return;
    const { id, name, args } = message.quaysideCall;
    (calls[name] as (...args: unknown[]) => Promise<unknown>)(...args).then(
      (value) => send({ id, value }),
      (error: NodeJS.ErrnoException) => send({ id, error: { message: error.message, code: error.code } }),
    );
  });
}
