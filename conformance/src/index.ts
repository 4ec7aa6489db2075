export { conform } from './conform.ts';
export { ConformanceError } from './engine/errors.ts';
export type { CheckResult, Finding, Report } from './engine/result.ts';
export type { ConformOptions } from './engine/settings.ts';
