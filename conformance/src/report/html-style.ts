import { Markup } from './markup.ts';

export const STYLE = new Markup(`
:root { color-scheme: light dark; --pass: #17753a; --fail: #c4262e; --warn: #8a5a00; --known: #7a3fb8; --skip: #666;
  --sent: #0b5cad; --rule: #8884; }
@media (prefers-color-scheme: dark) {
  :root { --pass: #5fd38a; --fail: #ff8585; --warn: #f0b94e; --known: #c9a2ff; --skip: #aaa; --sent: #7db9ff; } }
body { font: 15px/1.5 system-ui, sans-serif; max-width: 64rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere; }
h1 { margin: 0; font-size: 1.5rem; } h2 { margin: 2rem 0 .4rem; font-size: 1.1rem; }
small, .note { color: var(--skip); font-weight: normal; } a { color: inherit; }
.verdict { font-size: 1.1rem; } .verdict small { display: block; font-size: .8rem; }
.section { border-top: 1px solid var(--rule); padding: .2rem 0; } .section > .check { margin-left: 1.1em; }
.section > summary b { display: inline-block; width: 9rem; } .why { display: block; margin-left: 3.85rem; }
.check { border-top: 1px solid var(--rule); padding: .3rem 0; } .check b { display: inline-block; width: 3.6rem; }
summary { cursor: pointer; } code { font-size: .85em; }
dl { display: grid; grid-template-columns: max-content minmax(0, 1fr); gap: .2rem 1rem; margin: .5rem 1.1em; } dd { margin: 0; }
dt { color: var(--skip); }
pre { margin: 0 0 .4rem; padding: .5rem; background: #8881; white-space: pre-wrap; font-size: .85em; }
.pass { color: var(--pass); } .fail { color: var(--fail); } .warn { color: var(--warn); }
.known { color: var(--known); } .skip { color: var(--skip); } .sent { color: var(--sent); }
:target { background: #8881; }
`);
