import type { Socket } from 'node:net';
import { Channel } from '../../src/checks/websocket/channel.ts';
import { KEY } from '../../src/checks/websocket/opening.ts';
import { expectStatus } from '../../src/engine/verdict.ts';
import { Connection, type Reply } from '../../src/wire/connection.ts';
import { dial } from '../../src/wire/dial.ts';
import { type RequestParts, formatRequest } from '../../src/wire/request.ts';
import { HANG_TIMEOUT } from './waiting.ts';

export const HANDSHAKE = [
  'Upgrade: websocket',
  'Connection: Upgrade',
  `Sec-WebSocket-Key: ${KEY}`,
  'Sec-WebSocket-Version: 13',
];

/** The suite's strict reader, with the means to behave badly. */
export class Client extends Connection {
  readonly socket: Socket;
  readonly #url: URL;

  private constructor(url: URL, socket: Socket, timeout: number) {
    super(socket, { timeout, maxReplySize: Infinity });
    this.#url = url;
    this.socket = socket;
  }

  /** The only certificate that a trial meets is the one that it made for its own server. */
  static async open(url: URL, timeout = HANG_TIMEOUT): Promise<Client> {
    return new Client(url, await dial(url, { timeout, insecure: true, ca: undefined }), timeout);
  }

  request(parts: RequestParts): void {
    this.send(formatRequest(this.#url, parts));
  }

  ask(parts: RequestParts): Promise<Reply> {
    this.request(parts);
    return this.reply(parts.method);
  }

  async upgrade(target: string, ...fields: string[]): Promise<Channel> {
    expectStatus(await this.ask({ target, fields: [...HANDSHAKE, ...fields] }), 101);
    return new Channel(this);
  }

  /** Resolves when the kernel has the bytes, to whether the connection is still up. */
  write(bytes: Uint8Array): Promise<boolean> {
    return new Promise((resolve) => this.socket.write(bytes, (error) => resolve(!error)));
  }

  /** Unlike a FIN, this leaves no port waiting in TIME_WAIT. */
  reset(): void {
    if (this.socket.readyState === 'open' && this.#url.protocol !== 'https:') this.socket.resetAndDestroy();
    else this.destroy();
  }
}

export async function withClient<Value>(
  url: URL,
  use: (client: Client) => Promise<Value>,
  timeout?: number,
): Promise<Value> {
  const client = await Client.open(url, timeout);
  try {
    return await use(client);
  } finally {
    client.reset();
  }
}

/** One request, on a connection of its own. */
export function ask(url: URL, parts: RequestParts): Promise<Reply> {
  return withClient(url, (client) => client.ask(parts));
}

export function post(
  target: string,
  type: string,
  body: string | Uint8Array,
  ...fields: string[]
): RequestParts {
  return { method: 'POST', target, fields: [`Content-Type: ${type}`, ...fields], body };
}

export function chunked(target: string, raw: string): RequestParts {
  return { method: 'POST', target, fields: ['Transfer-Encoding: chunked'], raw };
}
