// From Node 22 on, an `import` of node:http loads Node's own `fetch` too, which sets the global dispatcher.
const http = process.getBuiltinModule('node:http');

export const { STATUS_CODES, validateHeaderName, validateHeaderValue } = http;
