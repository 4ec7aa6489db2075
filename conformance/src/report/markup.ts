import { visible } from '../wire/visible.ts';

/** HTML or XML that is safe to write as it is. */
export class Markup {
  readonly source: string;

  constructor(source: string) {
    this.source = source;
  }
}

type Part = Markup | string | number | readonly Part[];

/** A template in which every value is text, unless it was made by this function. */
export function markup(literals: TemplateStringsArray, ...parts: Part[]): Markup {
  return new Markup(String.raw({ raw: literals }, ...parts.map(render)));
}

function render(part: Part): string {
  if (part instanceof Markup) return part.source;
  if (typeof part === 'object') return part.map(render).join('');
  // XML 1.0 has no way to write most control characters, not even as references.
  return String(part)
    .replace(/[^\n -~\xa0-\ud7ff]/g, visible)
    .replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}
