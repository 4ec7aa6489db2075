// This entry runs in browsers: nothing that it reaches may import from Node or from another package.
export type { Link, LinkEvent, LinkOptions, LinkState } from './browser/types.ts';
export { connect } from './browser/link.ts';
