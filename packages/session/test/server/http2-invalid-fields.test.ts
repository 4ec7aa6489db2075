import { connect } from 'node:net';
import { json } from '@quayside/http-core';
import { expect, onTestFinished, test } from 'vitest';
import { get } from '../../../../conformance/src/checks/http2/requests.ts';
import { Http2Client } from '../../../../conformance/src/wire/http2/client.ts';
import { PREFACE, settings } from '../../../../conformance/src/wire/http2/frames.ts';
import { start } from '../support/wire-client.ts';

// node:http2 serves such a request, which the RFC forbids. What matters then is that no handler or proxy sees the field.
test('a field that HTTP/2 forbids never reaches the handler', async () => {
  const url = new URL((await start((request) => json([...request.headers]), { h2c: true })).url);
  const client = new Http2Client(connect(Number(url.port), url.hostname), {
    timeout: 10_000,
    maxReplySize: 1e6,
  });
  onTestFinished(() => client.destroy());
  const names = ['x bad', 'x:bad', 'x\x01bad', 'x\xf6bad'].map((name) => [name, 'a']);
  const values = ['a\0b', 'a\rb', 'a\nb', ' a', 'a\t'].map((value) => ['x-bad', value]);
  client.send(PREFACE, settings(), get(url, 1, ...names, ...values, ['x-good', 'a']));
  await client.watch(() => client.stream(1).isOver);
  expect(client.stream(1).body.toString()).toContain('x-good');
  expect(client.stream(1).body.toString()).not.toContain('bad');
});
