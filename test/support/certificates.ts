import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { findProgram } from './programs.ts';

export const openssl = findProgram('openssl');

/** A new self-signed certificate for this name and for 127.0.0.1, as `{ key, cert }`. */
export function certificate(name = 'localhost', kind = 'ec -pkeyopt ec_paramgen_curve:P-256') {
  const folder = mkdtempSync(join(tmpdir(), 'quayside-'));
  const request = `req -x509 -newkey ${kind} -nodes -subj /CN=${name} -addext subjectAltName=DNS:${name},IP:127.0.0.1 -keyout key -out cert`;
  try {
    execFileSync(openssl, request.split(' '), { cwd: folder, stdio: 'ignore' });
    return {
      key: readFileSync(join(folder, 'key'), 'utf8'),
      cert: readFileSync(join(folder, 'cert'), 'utf8'),
    };
  } finally {
    rmSync(folder, { recursive: true });
  }
}
