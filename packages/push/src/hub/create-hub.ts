import cluster from 'node:cluster';
import { logSafely } from '@quayside/http-core/host';
import type { Hub, HubOptions } from './hub.ts';
import { RunningHub } from './running-hub.ts';

/**
 * A hub for `websocket()` and `sse()` to share. `State` is the type of `peer.state` in its hooks.
 *
 * @example
 * const hub = createHub();
 * app.get('/events', sse({ hub, open: (peer) => peer.subscribe('room') }));
 * await hub.publish('room', 'hello');
 */
export function createHub<State = unknown>(options: HubOptions<State> = {}): Hub<State> {
  const hub = new RunningHub(options);
  if (cluster.isWorker && options.backplane === undefined) {
    logSafely(
      hub.logger,
      'warn',
      { worker: cluster.worker?.id },
      'This hub is in a cluster worker and has no backplane, so it reaches only the peers of this worker. ' +
        'Give it redisBackplane() from @quayside/push/redis',
    );
  }
  return hub;
}
