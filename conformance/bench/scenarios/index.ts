import type { Scenario } from '../harness/scenario.ts';
import { files } from './files.ts';
import { http } from './http.ts';
import { push } from './push.ts';
import { rest } from './rest.ts';
import { routes } from './routes.ts';
import { streams } from './streams.ts';

export const SCENARIOS: readonly Scenario[] = [...http, routes, ...streams, ...files, ...push, ...rest];
