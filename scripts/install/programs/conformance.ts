import assert from 'node:assert/strict';
import { conform } from '@quayside/conformance';
import { text } from '@quayside/http-core';
import { onNode } from './node-host.ts';

void onNode(
  () => text('Ahoy'),
  async (url) => {
    const { checks } = await conform(url, { only: ['host.missing'] });
    assert.equal(checks.find(({ id }) => id === 'host.missing')?.status, 'pass');
  },
);
