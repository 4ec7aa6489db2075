import { describe, expect, it } from 'vitest';
import { websocket } from '../../src/index.ts';
import { openSocket, shake } from '../support/hub-clients.ts';
import { listen } from '../support/hub-server.ts';

const start = async (options) => (await listen(websocket(options))).url;

it('answers the key of RFC 6455 §1.3, however the fields are spelt', async () => {
  const url = await start();
  for (const changes of [{}, { Upgrade: 'WebSocket', Connection: 'keep-alive, upgrade' }]) {
    expect(await shake(url, changes)).toMatchObject({
      status: 101,
      headers: { upgrade: 'websocket', 'sec-websocket-accept': 's3pPLMBiTxaQ9kYGzzhZRbK+xOo=' },
    });
  }
});

it.each([
  [426, 'WEBSOCKET_REQUIRED', { Upgrade: null, Connection: null }],
  [426, 'WEBSOCKET_REQUIRED', { Upgrade: 'h2c' }],
  [426, 'WEBSOCKET_REQUIRED', { Connection: 'close' }],
  [426, 'UNSUPPORTED_WEBSOCKET_VERSION', { 'Sec-WebSocket-Version': '8' }],
  [400, 'INVALID_HANDSHAKE', { 'Sec-WebSocket-Version': null }],
  [400, 'INVALID_HANDSHAKE', { 'Sec-WebSocket-Key': null }],
  [400, 'INVALID_HANDSHAKE', { 'Sec-WebSocket-Key': 'c2hvcnQ=' }],
  [400, 'INVALID_HANDSHAKE', { 'Sec-WebSocket-Protocol': 'a b' }],
  [400, 'INVALID_HANDSHAKE', { 'Sec-WebSocket-Extensions': ';;' }],
])('refuses with %i %s for %j', async (status, code, changes) => {
  const refused = await shake(await start(), changes);
  expect([refused.status, JSON.parse(refused.body).code]).toEqual([status, code]);
});

it('names its version and its method when it refuses others', async () => {
  const url = await start();
  expect((await shake(url, { 'Sec-WebSocket-Version': '8' })).headers['sec-websocket-version']).toBe('13');
  expect(await shake(url, {}, 'POST')).toMatchObject({
    status: 405,
    headers: { allow: 'GET, HEAD, OPTIONS' },
  });
});

describe('Origin', () => {
  it.each([
    [101, null, undefined],
    [101, 'http://app.example', undefined],
    [101, 'https://APP.example:443', undefined],
    [403, 'https://app.example:8443', undefined],
    [403, 'https://app.example.other.example', undefined],
    [403, 'https://app.example@other.example', undefined],
    [403, 'null', undefined],
    [403, '', undefined],
    [101, 'https://other.example', ['https://Other.example:443/']],
    [101, 'https://app.example', ['https://other.example']],
    [403, 'http://other.example', ['https://other.example']],
    [101, 'capacitor://localhost', ['capacitor://localhost']],
    [403, 'ionic://localhost', ['capacitor://localhost']],
    [101, 'null', '*'],
    [101, 'https://a.example', (origin) => origin === 'https://a.example'],
    [403, 'https://b.example', (origin) => origin === 'https://a.example'],
    [403, 'https://b.example', async () => false],
    [101, 'https://b.example', async () => true],
    [403, 'https://b.example', () => 'yes'],
    [101, 'https://b.example', 'https://b.example'],
    [101, 'https://a.b.example', ['https://other.example', /https:\/\/\w+\.b\.example/g]],
    [403, 'https://a.b.example.other.example', /https:\/\/\w+\.b\.example/],
    [403, '*', 'https://b.example'],
    [101, 'https://B.example:443/', 'https://b.example'],
    [403, 'https://B.example:443/', /https:\/\/b\.example/],
    [403, 'https://user@b.example', 'https://b.example'],
    [403, 'https://b.example?query', 'https://b.example'],
  ])('gives %i for %j when origin is %j', async (status, Origin, origin) => {
    expect((await shake(await start({ origin }), { Host: 'app.example', Origin })).status).toBe(status);
  });
});

describe('subprotocols', () => {
  it("follow the server's order, and are told to the peer", async () => {
    const url = await start({ protocols: ['v3', 'v2', 'v1'], open: (peer) => peer.send(peer.protocol) });
    const client = await openSocket(url, { protocols: ['v1', 'v2'] });
    expect([client.protocol, await client.data.next()]).toEqual(['v2', 'v2']);
  });

  it.each([
    ['b', (offered) => offered.at(-1)],
    [undefined, () => 'not-offered'],
    [undefined, ['c']],
    [undefined, undefined],
  ])('agree on %s, case %#', async (agreed, protocols) => {
    const { status, headers } = await shake(await start({ protocols }), { 'Sec-WebSocket-Protocol': 'a, b' });
    expect([status, headers['sec-websocket-protocol']]).toEqual([101, agreed]);
  });
});

it.each([
  [false, 'permessage-deflate', undefined],
  [true, 'permessage-deflate; client_max_window_bits', 'permessage-deflate; server_no_context_takeover'],
  [true, 'permessage-deflate; what=1, permessage-deflate', 'permessage-deflate; server_no_context_takeover'],
  [true, 'permessage-deflate; server_max_window_bits=7', undefined],
  [true, 'x-other', undefined],
])('with compress %s, answers the offer %j with %j', async (compress, offer, agreed) => {
  const { status, headers } = await shake(await start({ compress }), { 'Sec-WebSocket-Extensions': offer });
  expect([status, headers['sec-websocket-extensions']]).toEqual([101, agreed]);
});
