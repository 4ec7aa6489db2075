// Imports the module that is named in the arguments, and prints what that changed for the rest of the process.
import { builtinModules } from 'node:module';

const isObject = (value) => Object(value) === value;

// Node makes many globals on first use, and some of them add others. That is its own doing, so it comes first.
const owners = new Map([['globalThis', globalThis]]);
for (const name of Object.getOwnPropertyNames(globalThis)) {
  if (name !== 'localStorage' && isObject(globalThis[name])) owners.set(name, globalThis[name]);
}
for (const name of builtinModules.filter((each) =>
  /^(events|fs|http|http2|https|net|stream|tls|zlib)$/.test(each),
)) {
  const { default: module } = await import(`node:${name}`);
  owners.set(name, module);
  for (const [key, value] of Object.entries(module)) if (isObject(value)) owners.set(`${name}.${key}`, value);
}
for (const [name, owner] of Array.from(owners)) {
  if (isObject(owner.prototype)) owners.set(`${name}.prototype`, owner.prototype);
}
owners.set('process.env', process.env);

// Node's fetch has now set its dispatcher. Another copy of undici would set one only where it finds none.
for (const key of Object.getOwnPropertySymbols(globalThis)) {
  if (key.description.startsWith('undici.globalDispatcher')) globalThis[key] = undefined;
}

function snapshot() {
  const state = new Map();
  for (const [name, owner] of owners) {
    for (const key of Reflect.ownKeys(owner)) {
      const property = Object.getOwnPropertyDescriptor(owner, key);
      state.set(`${name}.${String(key)}`, Reflect.get(property, 'get') ?? property.value);
    }
  }
  for (const event of process.eventNames())
    state.set(`listeners of ${String(event)}`, process.listenerCount(event));
  return state;
}

const before = snapshot();
await import(process.argv[2]);
const after = snapshot();
const changed = [...new Set([...before.keys(), ...after.keys()])].filter(
  (key) => before.has(key) !== after.has(key) || !Object.is(before.get(key), after.get(key)),
);
console.log(JSON.stringify(changed));
