import assert from 'node:assert/strict';
import { existsSync } from 'node:fs';
import { loadSockets } from '@quayside/native';

// The installed package carries its binary. A bundle leaves that behind, and must say so.
if (existsSync('node_modules')) assert.notEqual(loadSockets().snapshot(new Uint8Array(1)), undefined);
else assert.throws(loadSockets, /is missing or does not load/);
