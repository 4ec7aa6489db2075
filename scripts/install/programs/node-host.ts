import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Handler } from '@quayside/http-core';
import { toNodeListener } from '@quayside/http-core/node';

/** Runs a handler on node:http while `use` talks to it, for the packages that are installed with no server. */
export async function onNode(handler: Handler, use: (url: string) => Promise<void>): Promise<void> {
  const server = createServer(toNodeListener(handler));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  await use(`http://127.0.0.1:${(server.address() as AddressInfo).port}`);
  server.close();
  server.closeAllConnections();
}
