import type { Result } from '../harness/result.ts';
import { OURS } from '../harness/scenario.ts';
import { displayName, figure } from './format.ts';

const COLUMN = 470;
const MARGIN = 20;
const LABEL = 120;
const BAR = 260;
const LINE = 20;

const STYLE = `
  text { font: 12px system-ui, sans-serif; fill: #1f2328 }
  .title { font-weight: 600 } .heading { font-size: 15px; font-weight: 600 }
  .page { fill: #fff } .peer { fill: #afb8c1 } .ours { fill: #0969da }
  @media (prefers-color-scheme: dark) {
    text { fill: #e6edf3 } .page { fill: #0d1117 } .peer { fill: #57606a } .ours { fill: #4493f8 }
  }`;

const HEADING = 'Work per CPU-second of the server (longer is better; each panel has its own scale)';

interface Panel {
  readonly title: string;
  readonly bars: readonly { readonly name: string; readonly value: number }[];
}

function label(x: number, y: number, content: string, attributes = ''): string {
  const escaped = content.replaceAll('&', '&amp;').replaceAll('<', '&lt;');
  return `<text x="${x}" y="${y}"${attributes}>${escaped}</text>`;
}

function draw({ title, bars }: Panel, left: number, top: number): string[] {
  const longest = Math.max(...bars.map(({ value }) => value));
  const shapes = bars.flatMap(({ name, value }, index) => {
    const y = top + (index + 1) * LINE;
    const width = Math.round((value / longest) * BAR);
    return [
      label(left + LABEL - 8, y, displayName(name), ' text-anchor="end"'),
      `<rect class="${name.startsWith(OURS) ? 'ours' : 'peer'}" x="${left + LABEL}" y="${y - 11}" width="${width}" height="14" rx="2"/>`,
      label(left + LABEL + width + 6, y, figure(value)),
    ];
  });
  return [label(left, top, title, ' class="title"'), ...shapes];
}

/** An SVG with a panel of bars for each scenario that is judged per CPU-second, two panels abreast. */
export function chart(results: readonly Result[]): string {
  const panels = results
    .filter(({ metric }) => metric === 'perCpu')
    .map(({ title, standings }) => ({
      title,
      bars: standings
        .filter((standing) => standing.status === 'measured')
        .map(({ name, median }) => ({ name, value: median.perCpu ?? 0 }))
        .sort((a, b) => b.value - a.value),
    }))
    .filter(({ bars }) => bars.length > 0);

  const shapes = [label(MARGIN, 30, HEADING, ' class="heading"')];
  let top = 64;
  for (let first = 0; first < panels.length; first += 2) {
    const pair = panels.slice(first, first + 2);
    shapes.push(...pair.flatMap((panel, column) => draw(panel, MARGIN + column * COLUMN, top)));
    top += (Math.max(...pair.map(({ bars }) => bars.length)) + 2) * LINE;
  }
  const [width, height] = [2 * COLUMN + MARGIN, top - LINE];
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" role="img">`,
    `<title>${HEADING}</title>`,
    `<style>${STYLE}\n</style>`,
    '<rect class="page" width="100%" height="100%"/>',
    ...shapes,
    '</svg>\n',
  ].join('\n');
}
