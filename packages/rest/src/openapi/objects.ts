// The objects of OpenAPI 3.1 that describe one operation, as far as they are written here.
import type { JsonSchema } from '../schema/shape.ts';
import type { OperationOptions } from '../tree/operation.ts';

export type Security = NonNullable<OperationOptions['security']>;

/** Media Type Objects by type. */
export type Content = Record<string, { schema: JsonSchema; encoding?: object | undefined }>;

export interface ParameterObject {
  name: string;
  in: 'path' | 'query' | 'header';
  required?: boolean;
  description?: unknown;
  style?: string;
  explode?: boolean;
  schema: JsonSchema;
}

export interface RequestBodyObject {
  description?: string | undefined;
  required?: boolean;
  content: Content;
}

export interface ResponseObject {
  description: string;
  headers?: object | undefined;
  content?: Content | undefined;
}

export interface OperationObject {
  operationId?: string;
  summary?: string | undefined;
  description?: string | undefined;
  tags?: readonly string[] | undefined;
  deprecated?: boolean | undefined;
  security?: Security | undefined;
  parameters?: ParameterObject[] | undefined;
  requestBody?: RequestBodyObject | undefined;
  responses: Record<string, ResponseObject>;
}

/** A schema that takes what any of these does. */
export function anyOf(schemas: readonly JsonSchema[]): JsonSchema {
  const distinct = [...new Map(schemas.map((schema) => [JSON.stringify(schema), schema])).values()];
  return distinct.length > 1 ? { anyOf: distinct } : (distinct[0] ?? {});
}
