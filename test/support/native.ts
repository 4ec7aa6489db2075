import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

/** The path of the native transport's binary. Where it was not built, this says so and is `undefined`. In CI that throws. */
export const nativeBinary = find();

function find() {
  const built = new URL(
    `../../packages/native/build/${process.platform}-${process.arch}.node`,
    import.meta.url,
  );
  // `npm run check:native` names one that was built with sanitizers.
  const path = process.env.NATIVE_BINARY ?? fileURLToPath(built);
  if (existsSync(path)) return path;
  if (process.env.CI) throw new Error('The native transport was not built, and CI may not skip its tests');
  console.warn('Skipping the tests of the native transport: it was not built');
  return undefined;
}
