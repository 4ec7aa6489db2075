import type { Server } from '@quayside/session';

/** Under npm or npx one Ctrl-C arrives twice: from the terminal, and passed on by npm. */
const DUPLICATE_SIGNAL_WINDOW = 300;

/** Resolves when a signal has stopped the server. The first lets replies finish, and a second cuts them off. */
export function stopOnSignal(server: Server): Promise<void> {
  return new Promise((resolve) => {
    let firstAt: number | undefined;
    const stop = (): void => {
      if (firstAt === undefined) {
        firstAt = performance.now();
        resolve(server.close());
        process.stderr.write('Stopping. Press Ctrl-C again to cut off unfinished replies.\n');
      } else if (performance.now() - firstAt > DUPLICATE_SIGNAL_WINDOW) {
        void server.close({ timeout: 0 });
        process.stderr.write('Cutting off.\n');
      }
    };
    process.on('SIGINT', stop).on('SIGTERM', stop);
  });
}
