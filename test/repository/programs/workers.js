import assert from 'node:assert/strict';
import { text } from '@quayside/http-core';
import { serve } from '@quayside/session';
import { workers } from '@quayside/session/workers';

export async function main() {
  const pool = await workers(() => serve(() => text(`Ahoy from ${process.ppid}`), { port: 0 }), { count: 2 });
  if (!pool) return;
  assert.equal(await (await fetch(pool.url)).text(), `Ahoy from ${process.pid}`);
  await pool.close();
}
