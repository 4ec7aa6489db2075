import type { ChildProcess } from 'node:child_process';

/** The parts of node:cluster's own messages that are looked at. If they change, nothing is matched. */
interface ClusterMessage {
  readonly act?: string;
  readonly seq?: number;
  readonly ack?: number;
}

/**
 * node:cluster holds a new connection until a worker acknowledges it, and forgets it if the worker dies
 * first: the client waits for ever, and the descriptor leaks. This closes such connections.
 */
export function closeStrandedHandOffs(worker: ChildProcess): void {
  // A process that could not be made has no channel.
  if (!worker.connected) return;
  const pending = new Map<number | undefined, { close(): void }>();
  const send = worker.send.bind(worker) as (...args: unknown[]) => boolean;
  worker.send = (message: unknown, ...rest: unknown[]) => {
    const { act, seq } = Object(message) as ClusterMessage;
    if (act === 'newconn' && seq !== undefined) pending.set(seq, rest[0] as { close(): void });
    return send(message, ...rest);
  };
  worker.on('internalMessage', ({ ack }: ClusterMessage) => pending.delete(ack));
  worker.once('close', () => {
    for (const connection of pending.values()) connection.close();
  });
}
