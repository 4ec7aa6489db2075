/** What a worker runs: a server, or anything else that can be closed. */
export interface Service {
  readonly url?: string | undefined;
  close(): unknown;
}

/** What a worker tells the first process, under a key that no message of the user's has. */
export interface Report {
  readonly quayside: { readonly url?: string | undefined } | { readonly failure: string };
}

export const DRAIN = 'quayside:drain';
export const STOP_SIGNALS = ['SIGTERM', 'SIGINT'] as const;

export async function runWorker(start: () => Service | Promise<Service>): Promise<void> {
  // A terminal signals the whole group and the pool asks too, so only the first call counts.
  const asked = new Promise<unknown>((resolve) => {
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
  void asked.then(() => service.close()).then(() => process.exit(0));
}

function report(quayside: Report['quayside']): Promise<unknown> {
  return new Promise((resolve) => process.send?.({ quayside } satisfies Report, resolve));
}
