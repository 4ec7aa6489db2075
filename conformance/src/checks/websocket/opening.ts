import type { Probe, Request } from '../../engine/probe.ts';
import { skip } from '../../engine/verdict.ts';
import type { Connection } from '../../wire/connection.ts';
import type { Head } from '../../wire/head.ts';

/** Fields to add or replace. `null` leaves one out. */
export type FieldChanges = Record<string, string | null>;

export const KEY = Buffer.from('quayside-conform').toString('base64');

/** A valid opening handshake (RFC 6455 §4.1), but for the changes. */
export function opening(probe: Probe, changes: FieldChanges = {}): Request {
  const fields = {
    Upgrade: 'websocket',
    Connection: 'Upgrade',
    'Sec-WebSocket-Key': KEY,
    'Sec-WebSocket-Version': '13',
    ...changes,
  };
  const lines = Object.entries(fields).flatMap(([name, value]) =>
    value === null ? [] : `${name}: ${value}`,
  );
  return { url: probe.urlFlag('websocket'), fields: lines };
}

/** The 101 or the final head. A body is not read, as it might never end. */
export async function finalHead(connection: Connection): Promise<Head> {
  for (;;) {
    const head = await connection.head();
    if (head.status === 101 || head.status >= 200) return head;
  }
}

export async function answerTo(probe: Probe, request: Request): Promise<Head> {
  return finalHead(await probe.send(request));
}

/** For `probe.once`. A server that refuses every handshake earns nothing by refusing a bad one. */
export async function upgrades(probe: Probe): Promise<Head> {
  const head = await answerTo(probe, opening(probe));
  return head.status === 101 ? head : skip(`a valid handshake gets ${head.status}`);
}
