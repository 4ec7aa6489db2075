export { type FileHandler, files } from './files.ts';
export type { ListingEntry } from './listing/entries.ts';
export type { FilesOptions, SendFileOptions } from './options.ts';
export type { TemplateData, TemplateEngine } from './templates/engine.ts';
export { eta } from './templates/eta.ts';
