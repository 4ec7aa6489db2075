const NAMES: Readonly<Record<string, string>> = {
  quayside: 'Quayside',
  node: 'node:http',
  fastify: 'Fastify',
  hono: 'Hono',
  bun: 'Bun',
  uws: 'uWebSockets.js',
};

export function displayName(name: string): string {
  return name.replace(/^\w+/, (server) => NAMES[server] ?? server);
}

/** Three significant digits, which is more than a second run will repeat. */
export function figure(value: number): string {
  return value.toLocaleString('en', { maximumSignificantDigits: 3 });
}
