import type { ChildProcess } from 'node:child_process';
import { Deadline } from '@quayside/http-core/timing';

/** The parts of node:cluster's own messages that are looked at. If they change, nothing is matched. */
interface ClusterMessage {
  readonly act?: string;
  readonly seq?: number;
  readonly ack?: number;
  readonly accepted?: boolean;
}

interface ConnectionHandle {
  close(): void;
}

interface WorkerHandOffs {
  /** The connections that the worker has not acknowledged, by the number of their message. */
  readonly pending: Map<number | undefined, ConnectionHandle>;
  onFinished?: () => void;
}

/**
 * Follows the connections that node:cluster hands to workers. Node forgets a connection whose worker dies before
 * acknowledging it, or that the last worker declines. Its client would wait for ever and its descriptor would
 * leak, so this closes it.
 */
export class HandOffTracker {
  readonly #recipients = new Map<ChildProcess, WorkerHandOffs>();
  /** Sent at least once, and accepted by no worker yet. */
  readonly #unaccepted = new Set<ConnectionHandle>();

  watch(worker: ChildProcess): void {
    // A process that could not be made has no channel.
    if (!worker.connected) return;
    ensureDisconnectEvent(worker);
    const recipient: WorkerHandOffs = { pending: new Map() };
    const { pending } = recipient;
    this.#recipients.set(worker, recipient);
    const send = worker.send.bind(worker) as (...args: unknown[]) => boolean;
    worker.send = (message: unknown, ...rest: unknown[]) => {
      const { act, seq } = Object(message) as ClusterMessage;
      if (act === 'newconn' && seq !== undefined) {
        pending.set(seq, rest[0] as ConnectionHandle);
        this.#unaccepted.add(rest[0] as ConnectionHandle);
      }
      return send(message, ...rest);
    };
    // node:cluster's own listener has run by now, and has sent the next connection if it had one queued.
    worker.on('internalMessage', ({ ack, accepted }: ClusterMessage) => {
      const connection = pending.get(ack);
      if (connection === undefined) return;
      pending.delete(ack);
      if (accepted !== false) this.#unaccepted.delete(connection);
      if (pending.size === 0) recipient.onFinished?.();
    });
    worker.once('close', () => {
      this.#recipients.delete(worker);
      recipient.onFinished?.();
      for (const connection of this.#recipients.size === 0 ? this.#unaccepted : pending.values()) {
        this.#unaccepted.delete(connection);
        connection.close();
      }
    });
  }

  /** Resolves when no connection is queued for this worker or on its way there, or after `timeout`. */
  async finish(worker: ChildProcess, timeout: number): Promise<void> {
    const recipient = this.#recipients.get(worker);
    if (recipient === undefined || recipient.pending.size === 0) return;
    let deadline: Deadline | undefined;
    await new Promise<void>((resolve) => {
      recipient.onFinished = resolve;
      deadline = new Deadline(globalThis, timeout, resolve);
    });
    deadline?.cancel();
  }
}

/**
 * Node calls `disconnect()` when a worker's channel ends, and holds the event back until a connection on its way
 * is acknowledged, which a dead worker never does. Without the event, node:cluster goes on choosing that worker
 * for connections, and keeps its listeners open, so the primary process could never end.
 */
function ensureDisconnectEvent(worker: ChildProcess): void {
  let emitted = false;
  worker.once('disconnect', () => (emitted = true));
  const disconnect = worker.disconnect.bind(worker);
  worker.disconnect = () => {
    disconnect();
    // Node's own event, if there is to be one, is queued ahead of this.
    process.nextTick(() => emitted || worker.emit('disconnect'));
  };
}
