import { existsSync } from 'node:fs';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { readPage } from './page.js';

/** The relative links of a page that lead to no file, or to no heading. Other sites are not asked. */
export function checkLinks(page) {
  return page.links.flatMap(({ line, href }) => {
    const url = new URL(href, pathToFileURL(page.path));
    if (url.protocol !== 'file:' || href.startsWith('//')) return [];
    const fault = (reason) => [{ path: page.path, line, message: `The link to ${href} ${reason}` }];
    const target = fileURLToPath(url);
    if (!existsSync(target)) return fault('leads to no file');
    if (url.hash === '' || !target.endsWith('.md')) return [];
    return readPage(target).anchors.has(decodeURIComponent(url.hash.slice(1)))
      ? []
      : fault('leads to no heading');
  });
}
