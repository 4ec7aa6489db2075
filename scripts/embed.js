// Part of a package's build: `node scripts/embed.js NAME` writes `embedded/NAME.js` in the current folder.
// It holds a dependency's files that are data to us, as strings. A bundler follows an import of that module,
// whereas it would leave behind a file that is read at run time.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, resolve } from 'node:path';
import { gzipSync } from 'node:zlib';

const require = createRequire(resolve('package.json'));

const sources = {
  llhttp: () => ({
    licences: [join(dirname(require.resolve('undici')), 'LICENSE')],
    exports: {
      plain: require('undici/lib/llhttp/llhttp-wasm.js'),
      simd: require('undici/lib/llhttp/llhttp_simd-wasm.js'),
    },
  }),
  rapidoc() {
    const script = require.resolve('rapidoc');
    return {
      licences: [join(dirname(script), '../LICENSE.txt'), `${script}.LICENSE.txt`],
      exports: { gzipped: gzipSync(readFileSync(script), { level: 9 }) },
    };
  },
};

const name = process.argv[2];
const { licences, exports } = sources[name]();
const notice = licences.map((path) => readFileSync(path, 'utf8').replaceAll('*/', '* /')).join('\n');
const lines = (write) => Object.entries(exports).map(write).join('');

mkdirSync('embedded', { recursive: true });
writeFileSync(
  `embedded/${name}.js`,
  // Bundlers keep a comment that begins with `/*!`.
  `/*! ${name}\n\n${notice}*/\n${lines(([key, bytes]) => `export const ${key} = '${bytes.toString('base64')}';\n`)}`,
);
writeFileSync(
  `embedded/${name}.d.ts`,
  lines(([key]) => `/** In base64. */\nexport declare const ${key}: string;\n`),
);
