import { once } from 'node:events';
import { createServer } from 'node:http';
import { toNodeListener, toNodeUpgradeListener } from '@quayside/http-core/node';
import { onTestFinished } from 'vitest';
import { keptLog, listen } from './hub-server.ts';

async function listenOnNode(handler) {
  const { logger, lines } = keptLog();
  const server = createServer(toNodeListener(handler, { logger }));
  server.on('upgrade', toNodeUpgradeListener(handler, { logger }));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  return { url: `http://127.0.0.1:${server.address().port}`, log: lines };
}

/** The hosts that serve both transports, each with a function that starts one for the length of a test. */
export const HOSTS = [
  ['serve()', listen],
  ['node:http', listenOnNode],
];
