import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { constants, createGzip } from 'node:zlib';
import { listen } from '../../../scoreboard/board.ts';

/** How each fault splits data into lines. */
const SPLITS = {
  'no-split': (data) => [data],
  'splits-at-lf': (data) => data.split(/\r?\n/),
  'splits-crlf-twice': (data) => data.split(/[\r\n]/),
  'splits-at-more': (data) => data.split(/\r\n|[\r\n\u2028]/),
  'drops-empty-lines': (data) => data.split(/\r\n|[\r\n]/).filter(Boolean),
  wraps: (data) => data.match(/.{1,8192}/g),
};

function format({ id, name, data }, has) {
  const [, split] = Object.entries(SPLITS).find(([fault]) => has(fault)) ?? [];
  const lines = [
    ...(id === undefined || has('no-ids') ? [] : [`id: ${has('one-id') ? 1 : id}`]),
    ...(name && !has('no-names') ? [`event: ${name}`] : []),
    ...(split?.(data) ?? data.split(/\r\n|[\r\n]/)).map(
      (line) => `data:${has('no-space') ? '' : ' '}${line}`,
    ),
  ];
  const end = has('cr') ? '\r' : '\n';
  return has('separates') ? `\n${lines.join('\n')}\n` : lines.join(end) + end + end;
}

function greeting(has) {
  const lines = [
    `${has('bom') ? '\xef\xbb\xbf' : ''}retry: ${has('retry-with-unit') ? '2s' : 2000}`,
    `: ${has('latin-1') ? 'caf\xe9' : 'hello'}`,
    ...(has('no-ids') ? [] : [`id: ${has('nul-in-id') ? '0\0' : 0}`]),
    ...(has('capital-field') ? ['Data: hello'] : []),
  ];
  return Buffer.from(`${lines.join('\n')}\n\n`, 'latin1');
}

/** Starts a server of topics that has the faults with these names, and no other. */
export function topicServer(...faults) {
  const has = (fault) => faults.includes(fault);
  const history = [];
  const subscribers = new Set();

  function publish(event) {
    if (/[\r\n]/.test(event.name ?? '') && !has('any-name')) return 400;
    if (has('drops-repeats') && history.at(-1)?.data === event.data) return 204;
    event.id = history.push(event);
    for (const subscriber of subscribers) subscriber(event);
    return 204;
  }

  function subscribe(topic, { headers }, response) {
    const last = headers['last-event-id'];
    if (has('numeric-ids-only') && last && Number.isNaN(Number(last))) return response.writeHead(500).end();
    const gzip = headers['accept-encoding'] === 'gzip';
    const output = gzip
      ? createGzip(has('unflushed-gzip') ? {} : { flush: constants.Z_SYNC_FLUSH })
      : response;
    if (gzip) output.pipe(response);
    response.writeHead(has('status-201') ? 201 : 200, {
      'content-type': has('plain-text')
        ? 'text/plain'
        : `text/event-stream; charset=${has('latin-1') ? 'latin1' : 'UTF-8'}`,
      ...(!has('cacheable') && { 'cache-control': 'no-store' }),
      ...(gzip && { 'content-encoding': 'gzip' }),
    });
    if (!has('late-head')) output.write(greeting(has));

    const send = (event) => output.write(format(event, has));
    const missed =
      last && !has('no-replay') ? history.slice(Number(last) - (has('replays-the-last') ? 1 : 0)) : [];
    const replay = () => {
      for (const event of missed.splice(0)) {
        if (event.topic === topic || has('replays-all-topics'))
          send(has('replays-without-ids') ? { ...event, id: undefined } : event);
      }
    };
    if (!has('live-before-replay')) replay();
    const subscriber = (event) => {
      if (event.topic === topic) send(event);
      replay();
    };
    subscribers.add(subscriber);
    const beats = !has('silent') && !has('late-head') && !gzip;
    const heartbeat = beats
      ? setInterval(() => output.write(':\n'), has('separates') ? 60_000 : 100)
      : undefined;
    response.on('close', () => {
      subscribers.delete(subscriber);
      clearInterval(heartbeat);
    });
  }

  const server = createServer(async (request, response) => {
    const query = new URL(request.url, 'http://test.invalid').searchParams;
    if (request.method === 'GET') return subscribe(query.get('topic'), request, response);
    const event = {
      topic: query.get('topic'),
      name: query.get('event'),
      data: await text(request).catch(() => ''),
    };
    response.writeHead(publish(event)).end();
  });
  return listen(server, { sse: '/', 'sse-topics': '/', 'sse-silence': '1500' });
}
