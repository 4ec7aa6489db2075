import assert from 'node:assert/strict';
import { text } from '@quayside/http-core';
import { serve } from '@quayside/session';
import { proxy } from '@quayside/session/gateway';
import { onNode } from './node-host.ts';

void onNode(
  () => text('Ahoy'),
  async (url) => {
    const gateway = await serve(proxy(url), { port: 0 });
    assert.equal(await (await fetch(gateway.url)).text(), 'Ahoy');
    await gateway.close();
  },
);
