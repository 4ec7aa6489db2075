import openapiTS, { astToString } from 'openapi-typescript';

/** The TypeScript source that `openapi-typescript` makes of a document. */
export async function generateTypes(document) {
  return astToString(await openapiTS(document, { silent: true }));
}
