// What one client does between connecting and leaving.
import { once } from 'node:events';
import { connect } from 'node:http2';
import { setTimeout as sleep } from 'node:timers/promises';
import { constants, deflateRawSync } from 'node:zlib';
import { BINARY, TEXT, closeFrame, fragmented, frame } from '../../src/checks/websocket/frames.ts';
import { ensure, expectBytes, expectStatus } from '../../src/engine/verdict.ts';
import { formatRequest } from '../../src/wire/request.ts';
import { type Client, ask, post, withClient } from '../harness/client.ts';
import type { Random } from '../harness/random.ts';
import type { ServerProcess } from '../harness/server-process.ts';
import { HANG_TIMEOUT } from '../harness/waiting.ts';
import { contentOf } from '../server/content.ts';
import { KiB } from '../server/protocol.ts';
import { CALLS, expectAnswer, makeCall } from '../traffic/calls.ts';

/** Gives the number of replies or messages that it has checked. */
type ClientScript = (client: Client, random: Random, url: URL) => Promise<number>;

/** Up to eight calls, pipelined one time in four. */
export const makeCalls: ClientScript = async (client, random) => {
  const calls = Array.from({ length: 1 + random.below(8) }, () => makeCall(random.pick(CALLS), random));
  const pipelined = random.percent(25);
  if (pipelined) for (const call of calls) client.request(call.parts);
  for (const call of calls) expectAnswer(await (pipelined ? client.reply() : client.ask(call.parts)), call);
  return calls.length;
};

const chat: ClientScript = async (client, random) => {
  const compressed = random.percent(30);
  const channel = await client.upgrade(
    '/push/echo',
    ...(compressed ? ['Sec-WebSocket-Extensions: permessage-deflate'] : []),
  );
  const messages = 1 + random.below(8);
  for (let index = 0; index < messages; index++) {
    // The server compresses from 1 KiB up, which the strict reader does not undo.
    const content = contentOf(String(random.below(2 ** 40)), random.size(compressed ? 1000 : 64 * KiB));
    const opcode = random.pick([TEXT, BINARY]);
    const cut = random.below(content.length);
    if (compressed)
      channel.send(
        frame(opcode, deflateRawSync(content, { finishFlush: constants.Z_SYNC_FLUSH }).subarray(0, -4), {
          rsv: 4,
        }),
      );
    else channel.send(...fragmented(opcode, [content.subarray(0, cut), content.subarray(cut)]));
    await channel.expectMessage(opcode, content);
  }
  channel.send(closeFrame(1000));
  await channel.expectCloseFrame();
  return messages;
};

/** Subscribes to a topic that is never used again, and waits for one event on it. */
const listen: ClientScript = async (client, random, url) => {
  const word = `w${random.below(2 ** 40).toString(36)}`;
  client.request({ target: `/push/events?topic=${word}` });
  expectStatus(await client.head(), 200);
  // The stream's first event comes once it has subscribed.
  while (!(await client.line('the position')).startsWith('data:'));
  expectStatus(await ask(url, post(`/push/publish?topic=${word}`, 'text/plain', word)), 200);
  for (;;) {
    const line = await client.line('the event');
    if (!line.startsWith('data:')) continue;
    ensure(line === `data: ${word}\n`, `data: ${word}`, line);
    return 1;
  }
};

/** Sends the beginning of a request, and leaves. */
async function breakOff(client: Client, random: Random, url: URL): Promise<void> {
  const request = formatRequest(url, makeCall(random.pick(CALLS), random).parts);
  client.send(request.slice(0, random.below(request.length)));
  await sleep(random.below(5));
}

/** Resolves at a random point: after so many bytes, or so much time. */
function somewhere({ socket }: Client, random: Random): Promise<unknown> {
  const bytes = random.size(256 * KiB);
  const read = new Promise((resolve) => socket.on('data', () => socket.bytesRead >= bytes && resolve(bytes)));
  return Promise.race([read, sleep(random.below(30))]);
}

function overHttp1(script: ClientScript, url: URL, random: Random, aborts: boolean): Promise<number> {
  return withClient(url, async (client) => {
    let checked = 0;
    if (!aborts) checked = await script(client, random, url);
    else if (script === makeCalls && random.percent(50)) await breakOff(client, random, url);
    // The script fails once its connection is cut. That error is expected, and the race ignores it.
    else await Promise.race([somewhere(client, random), script(client, random, url)]);
    if (random.percent(50)) client.destroy();
    return checked;
  });
}

async function overHttp2(url: URL, random: Random, aborts: boolean): Promise<number> {
  const session = connect(url, { rejectUnauthorized: false });
  const fetchOne = async (label: string, size: number): Promise<void> => {
    const stream = session.request(
      { ':path': `/whole/${label}?size=${size}` },
      { signal: AbortSignal.timeout(HANG_TIMEOUT) },
    );
    expectBytes(Buffer.concat((await stream.toArray()) as Buffer[]), contentOf(label, size));
  };
  try {
    await once(
      session.on('error', () => {}),
      'connect',
    );
    const streams = Array.from({ length: 1 + random.below(8) }, () =>
      fetchOne(`h${random.below(2 ** 40)}`, random.size(256 * KiB)),
    );
    await Promise.race([Promise.all(streams), ...(aborts ? [sleep(random.below(5))] : [])]);
    return aborts ? 0 : streams.length;
  } finally {
    session.destroy();
  }
}

/** Gives the number of replies and messages that were checked, and throws on a wrong one. */
export function runClient(server: ServerProcess, random: Random, aborts: boolean): Promise<number> {
  if (random.percent(4)) return overHttp2(server.listener('secure'), random, aborts);
  const url = random.percent(8) ? server.listener('secure') : server.url;
  return overHttp1(
    random.pick([makeCalls, makeCalls, makeCalls, makeCalls, chat, listen]),
    url,
    random,
    aborts,
  );
}
