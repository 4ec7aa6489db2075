import mime from 'mime';
import { lastName } from '../lookup/paths.ts';
import type { Settings } from '../settings.ts';

// XML names its own encoding, and a charset in the field would overrule it (RFC 7303 §3.2).
const TAKES_CHARSET = /^(?:text\/(?!xml\b)|application\/(?:javascript|json|[\w.-]+\+json)\b)/i;

/** The value of Content-Type for a file. */
export function contentType(path: string, settings: Settings, unknown = settings.defaultType): string {
  const name = lastName(path).toLowerCase();
  const type = ownType(name, settings.types) ?? builtInType(name) ?? unknown;
  const needsCharset = settings.charset !== false && TAKES_CHARSET.test(type) && !/;\s*charset=/i.test(type);
  return needsCharset ? `${type}; charset=${settings.charset}` : type;
}

/** The longest ending counts, so `.d.ts` outranks `.ts`. */
function ownType(name: string, types: Settings['types']): string | undefined {
  const dotted = `.${name}`;
  for (let dot = 0; dot !== -1; dot = dotted.indexOf('.', dot + 1)) {
    const type = types[dotted.slice(dot)];
    if (type !== undefined) return type;
  }
  return undefined;
}

function builtInType(name: string): string | null {
  const dot = name.lastIndexOf('.');
  if (dot === -1) return null;
  const extension = name.slice(dot + 1);
  // mime has these under application/, where a browser offers to save the first and may not play it.
  if (extension === 'mp4') return 'video/mp4';
  return extension === 'cjs' ? 'text/javascript' : mime.getType(extension);
}
