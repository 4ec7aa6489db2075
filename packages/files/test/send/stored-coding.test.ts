import { gzipSync } from 'node:zlib';
import { compress, router } from '@quayside/session';
import { describe, expect, test } from 'vitest';
import { SOURCES, startSite } from '../support/site.ts';

const SVG = `<svg>${'<g/>'.repeat(500)}</svg>`;
const CODED = gzipSync(SVG, { level: 0 }); // large enough for compress() to take an interest
const ACCEPTS = { 'accept-encoding': 'br, gzip' };

const described = ({ status, headers }) => [status, headers['content-type'], headers['content-encoding']];

describe.for(SOURCES)('%s', ([, source]) => {
  test.for([
    ['logo.svgz', 'image/svg+xml', 'gzip'],
    ['LOGO.SVGZ', 'image/svg+xml', 'gzip'],
    ['a.x3dz', 'model/x3d+xml', 'gzip'],
    ['a.x3dvz', 'model/x3d+vrml', 'gzip'],
    ['a.x3dbz', 'model/x3d+binary', 'gzip'],
    ['a.wrz', 'model/vrml', 'gzip'],
    ['a.svg.gz', 'application/gzip', undefined],
    ['a.tar.gz', 'application/gzip', undefined],
    ['a.tgz', 'application/gzip', undefined],
  ])('%s is %s with the coding %s, and is not coded again', async ([name, type, coding]) => {
    const { get } = await startSite({ [name]: CODED }, source, (site) =>
      router().use(compress()).mount('/', site),
    );
    for (const headers of [ACCEPTS, {}]) {
      const whole = await get(`/${name}`, headers);
      expect([...described(whole), whole.bytes]).toEqual([200, type, coding, CODED]);
      expect(described(await get(`/${name}`, headers, 'HEAD'))).toEqual([200, type, coding]);
    }
  });

  test('a range is one of the stored bytes, several get the whole, and siblings are not used', async () => {
    const { get } = await startSite({ 'a.svgz': CODED, 'a.svgz.gz': 'twice', 'a.svgz.br': 'twice' }, source);
    const one = await get('/a.svgz', { ...ACCEPTS, range: 'bytes=0-9' });
    expect([...described(one), one.bytes]).toEqual([206, 'image/svg+xml', 'gzip', CODED.subarray(0, 10)]);
    const several = await get('/a.svgz', { range: 'bytes=0-1,5-6' });
    expect([...described(several), several.bytes]).toEqual([200, 'image/svg+xml', 'gzip', CODED]);
  });

  test('no coding is claimed for a file that lacks it, or whose type is set to gzip', async () => {
    const tree = { 'plain.svgz': SVG, 'empty.svgz': '', 'a.wrz': CODED };
    const { get } = await startSite(tree, { ...source, types: { '.wrz': 'application/gzip' } });
    for (const name of Object.keys(tree)) {
      expect(described(await get(`/${name}`))).toEqual([200, expect.any(String), undefined]);
    }
  });
});
