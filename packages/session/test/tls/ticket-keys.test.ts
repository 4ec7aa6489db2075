import { randomBytes } from 'node:crypto';
import { text } from '@quayside/http-core';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { certificate, openssl } from '../../../../test/support/certificates.ts';
import { visit } from '../support/tls-sessions.ts';
import { start } from '../support/wire-client.ts';

const authorized = ({ connection }) => text(String(connection.tls.authorized));
const HOUR = 3_600_000;
/** Secrets belong to the process, so the made-up time only goes forward. */
let clock = 0;

describe.skipIf(!openssl).each(['TLSv1.2', 'TLSv1.3'])('a session of %s', (maxVersion) => {
  const [tls, renewed, known, other] = openssl ? ['a', 'a', 'known', 'other'].map((n) => certificate(n)) : [];
  const ticketKeys = randomBytes(48);

  test('outlives a reload, unless the certificate has changed', async () => {
    const server = await start(authorized, { tls });
    const { session } = await visit(server.port, { maxVersion });
    server.reloadTls({ key: Buffer.from(tls.key), cert: Buffer.from(tls.cert) });
    expect((await visit(server.port, { maxVersion, session })).resumed).toBe(true);
    server.reloadTls(renewed);
    expect((await visit(server.port, { maxVersion, session })).resumed).toBe(false);
  });

  test.each([
    ['by default', {}, false],
    ['with a longer lifetime', { ticketKeyLifetime: 24 * HOUR }, true],
    ['with no end to the lifetime', { ticketKeyLifetime: Infinity }, true],
    ["with the user's keys", { ticketKeys, ticketKeyLifetime: HOUR }, true],
  ])('after 12 hours, %s', async (_, options, resumed) => {
    clock += 100 * HOUR;
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
    const now = vi.spyOn(performance, 'now').mockReturnValue(clock);
    const server = await start(authorized, { tls: { ...tls, ...options } });
    onTestFinished(() => {
      vi.useRealTimers();
      now.mockRestore();
    });
    const { session } = await visit(server.port, { maxVersion });
    now.mockReturnValue((clock += 12 * HOUR));
    await vi.advanceTimersByTimeAsync(12 * HOUR);
    const later = await visit(server.port, { maxVersion, session });
    expect(later.resumed).toBe(resumed);
    expect((await visit(server.port, { maxVersion, session: later.session })).resumed).toBe(true);
  });

  test("is resumed wherever the user's keys are, whatever the certificate", async () => {
    const first = await start(authorized, { tls: { ...tls, ticketKeys } });
    const second = await start(authorized, { tls: renewed });
    const { session } = await visit(first.port, { maxVersion });
    expect((await visit(second.port, { maxVersion, session })).resumed).toBe(false);
    second.reloadTls({ ...renewed, ticketKeys });
    expect((await visit(second.port, { maxVersion, session })).resumed).toBe(true);
  });

  test.each([
    [undefined, undefined],
    [undefined, 'a.test'],
    [ticketKeys, undefined],
    [ticketKeys, 'a.test'],
  ])('is resumed only under the same policy for clients (%#)', async (keys, servername) => {
    const base = { ...tls, ticketKeys: keys, sni: { 'a.test': renewed } };
    const policies = [
      base,
      { ...base, clientCertificate: 'optional', ca: known.cert },
      { ...base, clientCertificate: 'required', ca: known.cert },
      { ...base, clientCertificate: 'optional', ca: other.cert },
    ];
    const server = await start(authorized);
    const listeners = await Promise.all(policies.map((each) => server.listen({ port: 0, tls: each })));
    const client = { maxVersion, servername, ...known };
    for (const issuer of listeners) {
      const { session } = await visit(issuer.port, client);
      for (const [index, listener] of listeners.entries()) {
        expect(await visit(listener.port, { ...client, session })).toMatchObject({
          resumed: listener === issuer,
          body: String(index === 1 || index === 2),
        });
      }
    }
  });

  test('ends with the trust in its authority', async () => {
    const policy = { ...tls, ticketKeys, clientCertificate: 'optional' };
    const server = await start(authorized, { tls: { ...policy, ca: known.cert } });
    const { session } = await visit(server.port, { maxVersion, ...known });
    server.reloadTls({ ...policy, ca: other.cert });
    expect((await visit(server.port, { maxVersion, session })).body).toBe('false');
  });
});

test.each(['ticketKeyLifetime', 'handshakeDrainTimeout'])('a bad %s throws', async (name) => {
  await expect(start(authorized, { tls: { [name]: -1 } })).rejects.toThrow(`option "${name}"`);
});
