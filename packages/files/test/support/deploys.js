import * as fs from 'node:fs';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { parentPort, workerData } from 'node:worker_threads';
import { gzipSync } from 'node:zlib';

/** The text of a file in one release. Its length differs from that in the releases beside it. */
export const textOf = (release) => `release ${release};`.repeat(50 + (release % 7));

function treeOf(release) {
  const text = textOf(release);
  return {
    'a.txt': text,
    'app.js': text,
    'app.js.gz': gzipSync(text),
    'index.html': text,
    'list/one': text,
    'list/two': text,
    'deep/er/b.txt': text,
    'page.eta': `${release} <%~ include('parts/foot') %>`,
    'parts/foot.eta': `${release}`,
  };
}

function write(folder, release, suffix = '') {
  for (const [path, content] of Object.entries(treeOf(release))) {
    fs.mkdirSync(dirname(join(folder, path)), { recursive: true });
    fs.writeFileSync(join(folder, path + suffix), content);
    if (suffix) fs.renameSync(join(folder, path + suffix), join(folder, path));
  }
}

const remove = (path) => fs.rmSync(path, { recursive: true, force: true });
/** The time between two commands of a script. */
const pause = () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 3);

function renameLink(target, link) {
  fs.symlinkSync(target, `${link}_tmp`);
  fs.renameSync(`${link}_tmp`, link);
}

function replaceLink(target, link) {
  fs.rmSync(link, { force: true });
  pause();
  fs.symlinkSync(target, link);
}

const linked =
  (point, { below = '', keep = false } = {}) =>
  (base, release) => {
    write(join(base, `r${release}`, below), release);
    point(`r${release}`, join(base, 'current'));
    if (!keep) remove(join(base, `r${release - 1}`));
  };

function renamed(base, release) {
  write(join(base, 'next'), release);
  if (release > 0) fs.renameSync(join(base, 'current'), join(base, 'old'));
  pause();
  fs.renameSync(join(base, 'next'), join(base, 'current'));
  remove(join(base, 'old'));
}

function kubernetes(base, release) {
  write(join(base, `..${release}`), release);
  renameLink(`..${release}`, join(base, '..data'));
  if (release === 0) {
    for (const name of fs.readdirSync(join(base, '..0'))) fs.symlinkSync(`..data/${name}`, join(base, name));
  }
  remove(join(base, `..${release - 1}`));
}

/** Each way to deploy. The tree is at `prefix` under `root`, and `atomic` is whether all its files change at once. */
export const DEPLOYS = {
  'a link that is renamed over': { root: 'current', deploy: linked(renameLink, { keep: true }) },
  'a link, with the old release deleted at once': { root: 'current', deploy: linked(renameLink) },
  'a link that is removed and made again': { root: 'current', deploy: linked(replaceLink) },
  'a link above the root': { root: 'current/public', deploy: linked(replaceLink, { below: 'public' }) },
  'a link under the root': { root: '', prefix: '/current', deploy: linked(replaceLink), atomic: false },
  'two renames of the root': { root: 'current', deploy: renamed },
  'two renames under the root': { root: '', prefix: '/current', deploy: renamed, atomic: false },
  'a Kubernetes volume': { root: '', deploy: kubernetes },
  'a rename of each file': {
    root: '',
    deploy: (base, release) => write(base, release, '.tmp'),
    atomic: false,
  },
};

// As a worker, this deploys in parallel with the server, as another process would.
if (workerData?.way) {
  const { way, base, count } = workerData;
  for (let release = 1; release <= count; release++) {
    DEPLOYS[way].deploy(base, release);
    await sleep(25);
  }
  parentPort.close();
}
