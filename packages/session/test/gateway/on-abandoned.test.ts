import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { cgi, proxy, scgi } from '@quayside/session/gateway';
import { describe, expect, test } from 'vitest';
import { scratchFolder } from '../../../../test/support/scratch-folder.ts';
import { isRunning, rawUpstream, script } from '../support/upstreams.ts';
import { dial, gate, get, start } from '../support/wire-client.ts';

const SOON = { halfCloseTimeout: 20 };

describe('after the FIN of a client that gives up', () => {
  test.for([
    ['proxy', 'before the head', ''],
    ['proxy', 'within the reply', 'HTTP/1.1 200 OK\r\n\r\npart'],
    ['scgi', 'before the head', ''],
    ['scgi', 'within the reply', 'Status: 200\r\n\r\npart'],
  ])('%s closes its connection %s', async ([kind, , bytes]) => {
    const asked = gate();
    const { url, port } = await rawUpstream(asked.open);
    const server = await start(kind === 'proxy' ? proxy(url) : scgi({ port }), SOON);
    const client = dial(server, get());
    const socket = await asked;
    socket.write(bytes);
    await client.until(() => client.text.includes(bytes.slice(-4)));
    client.socket.end();
    await Promise.all([once(socket, 'close'), client.ended]);
    expect([client.replies.filter(({ status }) => status === 200), server.errors]).toEqual([[], []]);
  });

  test('cgi stops its program, and starts none for a request that was queued', async () => {
    const mark = join(scratchFolder(), 'ran');
    const program = script(
      `[ "$PATH_INFO" = /queued ] && touch ${mark}; printf 'Status: 200\\n\\n%s;' $$; exec sleep 60`,
    );
    const server = await start(cgi(program, { maxPrograms: 1, queueTimeout: 60_000 }), SOON);
    const running = dial(server, get());
    await running.until(() => /\n\d+;/.test(running.text));
    const queued = dial(server, get('/queued'));
    queued.socket.end();
    await queued.ended;
    running.socket.end();
    await expect
      .poll(() => isRunning(Number(/\n(\d+);/.exec(running.text)[1])), { timeout: 4000 })
      .toBe(false);
    expect([existsSync(mark), server.errors]).toEqual([false, []]);
  });
});
