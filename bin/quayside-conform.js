#!/usr/bin/env node
// npm does not link the commands of a bundled dependency, so this one stands in for it.
const manifest = import.meta.resolve('@quayside/conformance/package.json');

await import(new URL('bin/quayside-conform.js', manifest).href);
