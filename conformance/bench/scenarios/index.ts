import type { Scenario } from '../harness/scenario.ts';
import { cluster } from './cluster.ts';
import { fetchApps } from './fetch.ts';
import { files } from './files.ts';
import { helmet } from './helmet.ts';
import { http } from './http.ts';
import { middleware } from './middleware.ts';
import { push } from './push.ts';
import { rest } from './rest.ts';
import { routes } from './routes.ts';
import { streams } from './streams.ts';
import { types } from './types.ts';
import { uploads } from './uploads.ts';

export const SCENARIOS: readonly Scenario[] = [
  ...http,
  middleware,
  helmet,
  ...fetchApps,
  routes,
  ...streams,
  ...uploads,
  ...files,
  ...push,
  ...cluster,
  ...rest,
  types,
];
