import { describe, expect, it } from 'vitest';
import { redisBackplane } from '../../src/redis.ts';
import { decodeEntry, encodeEntry } from '../../src/redis/entry-format.ts';
import { joinStream } from '../support/hub-clients.ts';
import { startNode } from '../support/hub-node.ts';
import { redisProgram, startRedis } from '../support/redis-server.ts';

// Streams with these entries exist in users' Redis servers. They must be read for good, so never edit them.
// prettier-ignore
const VERSION_1 = [
  ['1700000000000-0', 'v', '1', 'prev', '', 'total', '0', 'kind', 'start'],
  ['1700000000000-1', 'v', '1', 'prev', '1700000000000-0', 'total', '18', 'kind', 'publish', 'topic', 'room', 'text', 'größe'],
  ['1700000000001-0', 'v', '1', 'prev', '1700000000000-1', 'total', '33', 'kind', 'all', 'event', 'blob', 'id', 'row-7', 'bytes', Buffer.of(0, 255, 1)],
  ['1700000000002-0', 'v', '1', 'prev', '1700000000001-0', 'total', '75', 'kind', 'one', 'peer', '00000000000000aa.1', 'ticket', '00000000000000bb.1', 'text', 'you'],
  ['1700000000003-0', 'v', '1', 'prev', '1700000000002-0', 'total', '115', 'kind', 'stop', 'peer', '00000000000000aa.1', 'ticket', '00000000000000bb.2'],
  ['1700000000004-0', 'v', '1', 'prev', '1700000000003-0', 'total', '141', 'kind', 'receipt', 'ticket', '00000000000000bb.2', 'found', '1'],
];

const MEANINGS = [
  undefined,
  { kind: 'publish', topic: 'room', message: { data: 'größe' } },
  { kind: 'all', message: { data: Uint8Array.of(0, 255, 1), event: 'blob', id: 'row-7' } },
  { kind: 'one', peer: '00000000000000aa.1', ticket: '00000000000000bb.1', message: { data: 'you' } },
  { kind: 'stop', peer: '00000000000000aa.1', ticket: '00000000000000bb.2' },
  { kind: 'receipt', ticket: '00000000000000bb.2', found: true },
];

const decode = (fields) => decodeEntry(fields.map((field) => Buffer.from(field)));

it('reads and writes each kind of version 1', () => {
  expect(VERSION_1.map(([, ...fields]) => decode(fields).entry)).toEqual(MEANINGS);
  expect(MEANINGS.slice(1).map(encodeEntry)).toEqual(VERSION_1.slice(1).map((entry) => entry.slice(7)));
});

it('passes over fields and kinds that a later release may add', () => {
  expect(decode([...VERSION_1[1].slice(1), 'trace', 'abc']).entry).toEqual(MEANINGS[1]);
  expect(decode(['v', '1', 'prev', '5-0', 'kind', 'new'])).toEqual({ previous: '5-0', entry: undefined });
});

it.each([
  ['version "2"', ['v', '2', 'prev', '5-0', 'kind', 'all', 'text', 'a']],
  ['no field "v"', ['hello', 'world']],
  ['no field "topic"', ['v', '1', 'prev', '5-0', 'kind', 'publish', 'text', 'a']],
  ['event name', ['v', '1', 'prev', '5-0', 'kind', 'all', 'event', 'a\ndata: b', 'text', 'a']],
])('refuses an entry and names the cause: %s', (cause, fields) => {
  expect(() => decode(fields)).toThrow(
    expect.objectContaining({ code: 'UNREADABLE_ENTRY', message: expect.stringContaining(cause) }),
  );
});

describe.skipIf(!redisProgram)('in Redis', () => {
  it('a stream of version 1 is replayed, and continued in the same form', async () => {
    const redis = await startRedis();
    for (const entry of VERSION_1) await redis.command('XADD', 'quayside:push', ...entry);
    const { hub, url } = await startNode({ backplane: redisBackplane(redis.url) });
    const stream = await joinStream(url, { lastEventId: '1700000000000-0' });
    const id = await hub.publish('room', 'new');
    expect(await stream.events.take(3)).toEqual([
      { id: '1700000000000-1', data: 'größe' },
      { id: 'row-7', event: 'blob', data: 'AP8B' },
      { id, data: 'new' },
    ]);
    expect(await redis.command('XRANGE', 'quayside:push', id, id)).toEqual([
      [
        id,
        [
          'v',
          '1',
          'prev',
          '1700000000004-0',
          'total',
          '155',
          'kind',
          'publish',
          'topic',
          'room',
          'text',
          'new',
        ],
      ],
    ]);
  });

  it('an entry of another version is logged and gives a gap, and the hub goes on', async () => {
    const redis = await startRedis();
    const { hub, url } = await startNode({ backplane: redisBackplane(redis.url) });
    const stream = await joinStream(url);
    await redis.command('XADD', 'quayside:push', '*', 'v', '2', 'packed', '?');
    await hub.publish('room', 'after');
    expect(await stream.events.take(2)).toMatchObject([{ event: 'gap' }, { data: 'after' }]);
    expect(hub.log[0]).toMatchObject({ level: 'error', err: { code: 'UNREADABLE_ENTRY' } });
  });
});
