import { once } from 'node:events';
import { Client } from '@modelcontextprotocol/sdk/client/index.js';
import { StreamableHTTPClientTransport } from '@modelcontextprotocol/sdk/client/streamableHttp.js';
import { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-node';
import { createTRPCClient, httpLink } from '@trpc/client';
import { io as connect } from 'socket.io-client';
import { expect, it, onTestFinished, vi } from 'vitest';
import { startProgram } from './manual-program.ts';

const postJson = (url, value, headers) =>
  fetch(url, {
    method: 'POST',
    headers: { 'content-type': 'application/json', ...headers },
    body: JSON.stringify(value),
  });
const cookieOf = ({ headers }) => ({
  cookie: headers
    .getSetCookie()
    .map((line) => line.split(';')[0])
    .join('; '),
});

it('the Hono guide', async () => {
  const { url } = await startProgram('guides.md', 'Hono');
  expect(await (await fetch(`${url}/shop/items/7`)).json()).toEqual({ id: '7' });
  const created = await postJson(`${url}/shop/items`, { name: 'Café' });
  expect([created.status, await created.json()]).toEqual([201, { name: 'Café' }]);
});

it('the MCP guide', async () => {
  const { url } = await startProgram('guides.md', 'An MCP server');
  const client = new Client({ name: 'test', version: '1.0.0' });
  onTestFinished(() => client.close());
  await client.connect(new StreamableHTTPClientTransport(new URL(`${url}/mcp`)));
  const { content } = await client.callTool({ name: 'add', arguments: { a: 2, b: 3 } });
  expect(content).toEqual([{ type: 'text', text: '5' }]);
  expect((await postJson(`${url}/mcp`, {}, { origin: 'https://other.example' })).status).toBe(403);
});

it('the better-auth guide', async () => {
  vi.stubEnv('BETTER_AUTH_SECRET', 'Zq3vT8mKx1LwP7aRb5YcN0dHs9JfG2uE');
  const { url } = await startProgram('guides.md', 'better-auth');
  expect((await fetch(`${url}/me`)).status).toBe(403);
  const user = { name: 'Ada', email: 'ada@example.com', password: 'a long password' };
  const joined = await postJson(`${url}/api/auth/sign-up/email`, user, { origin: 'http://127.0.0.1:3000' });
  expect(await (await fetch(`${url}/me`, { headers: cookieOf(joined) })).json()).toEqual({ name: 'Ada' });
});

it('the tRPC guide', async () => {
  const { url } = await startProgram('guides.md', 'tRPC');
  const api = createTRPCClient({ links: [httpLink({ url: `${url}/trpc` })] });
  const listeners = () => expect.poll(() => api.listeners.query(), { timeout: 10_000 });
  const { body } = await fetch(`${url}/trpc/said`);
  await listeners().toBe(1);
  await api.say.mutate('ahoy');
  let events = '';
  for await (const chunk of body.pipeThrough(new TextDecoderStream())) {
    if ((events += chunk).includes('ahoy')) break;
  }
  expect(events).toContain('data: "ahoy"');
  await listeners().toBe(0);
});

it('the moved Express service has sessions, uploads, Socket.IO and tracing', async () => {
  const spans = new InMemorySpanExporter();
  const provider = new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(spans)] });
  provider.register();
  onTestFinished(() => provider.shutdown());
  vi.stubEnv('SESSION_SECRET', 'keyboard');
  const { url } = await startProgram('migrating.md', 'Moving an Express service');
  const upload = (size, headers) => {
    const body = new FormData();
    body.set('photo', new File([Buffer.alloc(size)], 'a.png'));
    return fetch(`${url}/photos`, { method: 'POST', body, headers });
  };
  expect((await upload(10)).status).toBe(403);

  const headers = cookieOf(await postJson(`${url}/login`, { name: 'Ada' }));
  const socket = connect(url, { extraHeaders: headers, reconnection: false });
  onTestFinished(() => void socket.close());
  expect(await once(socket, 'welcome')).toEqual(['Ada']);

  const [created, told] = await Promise.all([upload(200_000, headers), once(socket, 'photo')]);
  expect([created.status, created.headers.has('content-security-policy')]).toEqual([201, true]);
  expect(told).toEqual([{ by: 'Ada', size: 200_000 }]);
  expect((await upload(1_000_100, headers)).status).toBe(400);
  expect(spans.getFinishedSpans().map(({ name }) => name)).toContain('POST /photos');
});
