import { readFileSync } from 'node:fs';
import GithubSlugger from 'github-slugger';
import { marked } from 'marked';

/** The code blocks, links and anchors of a Markdown file. Blocks and links have the line that they begin on. */
export function readPage(path) {
  const text = readFileSync(path, 'utf8').replaceAll('\r\n', '\n');
  const page = { path, blocks: [], links: [], anchors: new Set() };
  const slugger = new GithubSlugger();

  // Tokens carry no position, but they come in the order of the text.
  let offset = 0;
  function lineOf({ raw }) {
    const [first] = raw.trimStart().split('\n');
    const found = text.indexOf(first, offset);
    if (found !== -1) offset = found + 1;
    return text.slice(0, offset).split('\n').length;
  }

  void marked.walkTokens(marked.lexer(text), (token) => {
    if (token.type === 'heading') page.anchors.add(slugger.slug(plainText(token)));
    if (token.type === 'code')
      page.blocks.push({ line: lineOf(token), info: token.lang ?? '', code: token.text });
    if (token.type === 'link' || token.type === 'image')
      page.links.push({ line: lineOf(token), href: token.href });
    if (token.type !== 'html') return;
    for (const [, name, value] of token.raw.matchAll(/\s(id|name|href|src)="([^"]*)"/g)) {
      if (name === 'id' || name === 'name') page.anchors.add(value);
      else page.links.push({ line: lineOf({ raw: value }), href: value });
    }
  });
  return page;
}

function plainText(token) {
  return token.tokens?.map(plainText).join('') ?? token.text;
}
