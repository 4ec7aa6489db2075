import { createHash } from 'node:crypto';
import { gunzipSync } from 'node:zlib';
import { type HttpRequest, type Reply, html, reply } from '@quayside/http-core';
import { gzipped } from '../../embedded/rapidoc.js';

// The browser lets the page load only from this origin, whatever RapiDoc or a description may ask for.
const POLICY =
  "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; base-uri 'none'";

// RapiDoc opens with a red "No API key applied", which reads as an error before the reader has done anything.
// On a phone, its title touches the top edge. This runs after its script, and before the document has arrived.
const RESTYLE = `
;{
const sheet = new CSSStyleSheet();
sheet.replaceSync('.auth-status:has(> .red-text) { display: none } #overview { margin-top: 16px }');
document.querySelector('rapi-doc').shadowRoot.adoptedStyleSheets.push(sheet);
}`;

export interface ViewerOptions {
  readonly hasSchemes: boolean;
  /** Whether `GET /` is the listing that a root gets when it has no handler. The page leaves that out. */
  readonly hasListing: boolean;
}

let script: { readonly digest: string; readonly reply: Reply } | undefined;

/** The RapiDoc page. Its script is served from the same path, so `docs` is the only name that it reserves. */
export function viewer(
  request: HttpRequest,
  title = 'API',
  { hasSchemes, hasListing }: ViewerOptions,
): Reply {
  script ??= loadScript();
  if (request.query.get('script') === script.digest) return script.reply;
  // Relative addresses still hold behind a proxy that changes the prefix.
  const document = request.originalPath.endsWith('/') ? '../openapi.json' : 'openapi.json';
  const page = `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="color-scheme" content="light dark">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${title.replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`)}</title>
<link rel="icon" href="data:,">
<script type="module" src="?script=${script.digest}"></script>
<body style="margin: 0; height: 100dvh">
<rapi-doc spec-url="${document}" render-style="read" show-header="false" show-method-in-nav-bar="as-colored-text"
  use-path-in-nav-bar="true" allow-spec-url-load="false" allow-spec-file-load="false" color-scheme="system"
  allow-server-selection="false" allow-authentication="${hasSchemes}"${hasListing ? ' match-type="regex" match-paths="^(?!get /$)"' : ''}></rapi-doc>
</body>
</html>
`;
  return html(page, { headers: { 'Content-Security-Policy': POLICY } });
}

function loadScript(): NonNullable<typeof script> {
  const source = Buffer.concat([gunzipSync(Buffer.from(gzipped, 'base64')), Buffer.from(RESTYLE)]);
  const headers = {
    'Content-Type': 'text/javascript; charset=utf-8',
    'Cache-Control': 'max-age=31536000, immutable',
  };
  return {
    digest: createHash('sha256').update(source).digest('hex').slice(0, 16),
    reply: reply(source, { headers }),
  };
}
