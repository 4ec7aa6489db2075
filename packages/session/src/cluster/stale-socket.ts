import { once } from 'node:events';
import { type BigIntStats, lstatSync, unlinkSync } from 'node:fs';
import { connect } from 'node:net';

/** A process that was killed leaves its socket file behind. One that still answers is left alone. */
export async function removeStaleSocket(path: string): Promise<void> {
  const probed = statOf(path);
  if (!probed?.isSocket() || !(await refusesConnections(path))) return;
  // It may have been replaced during the probe. From this look to the unlink nothing is awaited, so this
  // process cannot bind in between. The time is compared because inode numbers are used again.
  const current = statOf(path);
  if (current?.ino !== probed.ino || current.ctimeNs !== probed.ctimeNs) return;
  try {
    unlinkSync(path);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ENOENT') throw error;
  }
}

/** Whatever is wrong with the path, binding will report it. */
function statOf(path: string): BigIntStats | undefined {
  try {
    return lstatSync(path, { bigint: true });
  } catch {
    return undefined;
  }
}

async function refusesConnections(path: string): Promise<boolean> {
  const probe = connect(path);
  try {
    await once(probe, 'connect');
    return false;
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'ECONNREFUSED';
  } finally {
    probe.destroy();
  }
}
