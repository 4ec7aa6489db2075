import { parseMediaType } from '../fields/media-type.ts';
import { decodeWithBom } from './text.ts';

const OCTET_STREAM = 'application/octet-stream';

// Some libraries add a charset to every type, so for these it says nothing.
const BINARY_TYPE = /^(?:image|audio|video|font|model)\/|^application\/(?:octet-stream|pdf|zip|gzip)$/;
const TEXT_TYPE =
  /^text\/|[/+](?:json|xml|yaml)$|^application\/(?:x-)?(?:(?:java|ecma)script|ndjson|jsonl|json-seq|yaml|toml|csv|sql|graphql|jwt|text|www-form-urlencoded)$/;

/** The value of a part that has no file name: a string for text, and a `File` with no name for anything else. */
export function unnamedValue(
  content: Buffer,
  type: string,
  formLabel: string | undefined,
  subject: string,
): string | File {
  const parsed = parseMediaType(type);
  const label = parsed?.parameters.get('charset');
  const file = (): File => new File([content], '', { type: parsed ? type : OCTET_STREAM });
  const isText = parsed && TEXT_TYPE.test(parsed.essence);
  if (parsed && (BINARY_TYPE.test(parsed.essence) || (!isText && label === undefined))) return file();
  try {
    return decodeWithBom(content, label ?? formLabel, subject);
  } catch (error) {
    // With no type to go by, text in a charset that was not named is an error, and must not pass for a file.
    if (parsed ? isText : !content.some(isBinaryByte)) throw error;
    return file();
  }
}

// The "binary data bytes" of the MIME Sniffing Standard: controls that no text holds.
function isBinaryByte(byte: number): boolean {
  return byte <= 0x08 || byte === 0x0b || (byte >= 0x0e && byte <= 0x1f && byte !== 0x1b);
}
