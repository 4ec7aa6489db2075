export type { Format } from './formats/format.ts';
export type { ApiCallOptions } from './in-process.ts';
export type { OpenApiDocument } from './openapi/document.ts';
export { type Api, type RestOptions, rest } from './rest.ts';
export { type Result, result } from './result.ts';
export { resource } from './tree/builder.ts';
export type { Attachable, Call, Lookup, PinOptions, Place } from './tree/context.ts';
export type { OperationOptions } from './tree/operation.ts';
export type { Resource } from './tree/resource.ts';
