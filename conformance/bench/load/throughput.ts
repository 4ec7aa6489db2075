import type { Measure } from '../harness/scenario.ts';
import { runAutocannon } from './autocannon.ts';
import { type Call, verify } from './call.ts';
import { metered } from './metered.ts';
import { runReconnecting } from './reconnecting.ts';
import type { LoadShape } from './shape.ts';
import { runWrk } from './wrk.ts';

/** As many calls as the server will take, each verified. */
export function throughput(call: Call, changes: Partial<LoadShape> = {}): Measure {
  const shape: LoadShape = { connections: 64, pipelining: 1, keepAlive: true, ...changes };
  return async (server, { seconds, generator }) => {
    await verify(server.url, call);
    // autocannon does not check a connection's last reply, and wrk takes a close that the reply
    // did not announce for an error. So neither can make a connection for each request.
    const tool = generator === 'wrk' ? runWrk : runAutocannon;
    const run = shape.keepAlive ? tool : runReconnecting;
    return metered(server, () => run(server.url, call, shape, seconds));
  };
}
