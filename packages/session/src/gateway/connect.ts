import { once } from 'node:events';
import type { Socket } from 'node:net';
import { isHttpError } from '@quayside/http-core';
import { Deadline } from '@quayside/http-core/timing';
import { gatewayError } from './errors.ts';

const CONNECT_TIMEOUT = 10_000;

/** Waits for a new socket to connect. It rejects with a 502 if that fails, and with a 504 after `timeout`. */
export async function waitForConnect(
  socket: Socket,
  event: 'connect' | 'secureConnect',
  timeout = CONNECT_TIMEOUT,
): Promise<void> {
  const deadline = new Deadline(globalThis, timeout, () => {
    socket.destroy(gatewayError('UPSTREAM_TIMEOUT', `It accepted no connection within ${timeout} ms`));
  });
  try {
    await once(socket, event);
  } catch (error) {
    throw isHttpError(error) ? error : gatewayError('UPSTREAM_UNREACHABLE', error);
  } finally {
    deadline.cancel();
  }
}
