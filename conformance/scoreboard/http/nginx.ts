import type { ScoredServer } from '../board.ts';
import { nginxVersion, startNginx } from '../../launchers/nginx.ts';
import { HOME, routeList } from './content.ts';

// The routes that need no module beyond the standard ones.
const DIRECTIVES = `
  location = / { return 200 "${HOME}"; }
  location / { return 404; }
  location = /conformance/routes { return 200 "${routeList(['no-content', 'not-modified', 'cookies'])}"; }
  location = /conformance/no-content { return 204; }
  location = /conformance/not-modified { return 304; }
  location = /conformance/cookies { add_header Set-Cookie a=1; add_header Set-Cookie b=2; return 200 ""; }`;

export const nginx: ScoredServer = {
  name: 'nginx',
  version: nginxVersion,
  start: () => startNginx(DIRECTIVES),
};
