/** What a template is given. `request` is always among it. */
export type TemplateData = Readonly<Record<string, unknown>>;

/**
 * Turns the source of a template into pages. Reading, watching and caching are done for it.
 *
 * @example
 * const handlebars: TemplateEngine<HandlebarsTemplateDelegate> = {
 *   compile: (source) => Handlebars.compile(source),
 *   render: (template, data) => template(data),
 * };
 */
export interface TemplateEngine<Compiled = unknown> {
  /** Called once for each version of a file. `path` is relative to the root. */
  compile(source: string, path: string): Compiled | Promise<Compiled>;
  /** `load` gives another template of this engine by its path from the root, for partials and layouts. */
  render(
    template: Compiled,
    data: TemplateData,
    load: (path: string) => Promise<Compiled>,
  ): string | Promise<string>;
}
