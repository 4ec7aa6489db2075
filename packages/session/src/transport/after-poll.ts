import { setImmediate as nextTurn } from 'node:timers/promises';

/** Resolves when the event loop has polled its sockets, and so has read what was waiting in them. */
export async function afterPoll(): Promise<void> {
  // The first may still belong to the turn that is running, whose poll is over.
  await nextTurn();
  await nextTurn();
}
