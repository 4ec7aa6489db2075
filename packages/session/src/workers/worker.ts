import { callPool, isPoolWorker } from '../cluster/calls.ts';

/** What a worker runs: a server, or anything else that can be closed. */
export interface Service {
  readonly url?: string | undefined;
  close(): unknown;
}

/** What a worker tells the primary process, under a key that no message of the user's has. */
export interface WorkerReport {
  readonly quayside: { readonly url?: string | undefined } | { readonly failure: string };
}

export const DRAIN = 'quayside:drain';
export const STOP_SIGNALS = ['SIGTERM', 'SIGINT'] as const;

export async function runWorker(start: () => Service | Promise<Service>): Promise<void> {
  // Ctrl-C signals the whole process group, and the primary sends DRAIN too. Only the first of them counts.
  const stopRequested = new Promise<unknown>((resolve) => {
    for (const signal of STOP_SIGNALS) process.on(signal, resolve);
    process.on('message', (message) => message === DRAIN && resolve(message));
  });
  let service: Service;
  try {
    service = await start();
  } catch (error) {
    await report({ failure: error instanceof Error ? error.message : String(error) });
    process.exit(1);
  }
  await report({ url: service.url });
  // A failure to close is left unhandled on purpose: Node prints it and ends the worker.
  void stopRequested.then(() => stop(service));
}

async function stop(service: Service): Promise<never> {
  // The primary process drops the connections that it has queued when the last worker stops listening.
  if (isPoolWorker()) await callPool('finishHandOffs');
  await service.close();
  // A connection that was sent meanwhile goes to another worker only if this worker is alive to decline it.
  if (isPoolWorker()) await callPool('finishHandOffs');
  process.exit(0);
}

function report(quayside: WorkerReport['quayside']): Promise<unknown> {
  return new Promise((resolve) => process.send?.({ quayside } satisfies WorkerReport, resolve));
}
