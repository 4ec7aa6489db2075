// Content codings, and the decoding behind `request.text()`, `json()` and `form()`.
export { type Coding, decompressStream } from './content/codings.ts';
export { type CompressorOptions, compressStream, createCompressor } from './content/compress.ts';
export { decodeForm } from './content/form.ts';
export { decodeJson } from './content/json.ts';
export { decodeText } from './content/text.ts';
