import mime from 'mime';
import { lastName } from '../disk/paths.ts';
import type { FilesSettings } from '../config/settings.ts';

// XML names its own encoding, and a charset in the field would overrule it (RFC 7303 §3.2).
const TAKES_CHARSET = /^(?:text\/(?!xml\b)|application\/(?:javascript|json|[\w.-]+\+json)\b)/i;

// Each of these is another format under gzip, and has that format's media type.
const GZIPPED_FORMATS = /\.(?:svgz|x3d[bv]?z|wrz)$/i;

// The mime package lacks some of these. It has the first two under application/, where a browser may not run or play them.
const CORRECTIONS = new Map([
  ['cjs', 'text/javascript'],
  ['mp4', 'video/mp4'],
  ['tgz', 'application/gzip'],
  ['wrz', 'model/vrml'],
]);

/** Whether the name says that gzip is the file's coding. For an archive, such as `.tar.gz`, it is the type. */
export function mayBeStoredGzipped(path: string): boolean {
  return GZIPPED_FORMATS.test(path);
}

/** The value of Content-Type for a file. */
export function contentType(path: string, settings: FilesSettings, unknown = settings.defaultType): string {
  const name = lastName(path).toLowerCase();
  const type = ownType(name, settings.types) ?? builtInType(name) ?? unknown;
  const needsCharset = settings.charset !== false && TAKES_CHARSET.test(type) && !/;\s*charset=/i.test(type);
  return needsCharset ? `${type}; charset=${settings.charset}` : type;
}

/** The longest ending counts, so `.d.ts` outranks `.ts`. */
function ownType(name: string, types: FilesSettings['types']): string | undefined {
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
  return CORRECTIONS.get(extension) ?? mime.getType(extension);
}
