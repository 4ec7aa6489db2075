export { type FileHandler, files } from './files.ts';
export type { ListingEntry } from './config/listing-entry.ts';
export type { FilesOptions, SendFileOptions } from './config/options.ts';
export type { TemplateData, TemplateEngine } from './config/template-engine.ts';
export { eta } from './templates/eta.ts';
