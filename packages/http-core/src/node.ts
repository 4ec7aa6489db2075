// Runs a handler on node:http, node:http2 or Express, and code that was written for those in a handler.
export { type NodeMiddleware, fromNode, nodeRequest } from './from-node/from-node.ts';
export { type NodeHost, type NodeResponse, serveNodeRequest } from './adapters/node-exchange.ts';
export type { NodeRequest } from './adapters/node-head.ts';
export { type NodeListener, type NodeListenerOptions, toNodeListener } from './adapters/node-listener.ts';
export { type NodeUpgradeListener, toNodeUpgradeListener } from './adapters/node-upgrade.ts';
export type { AdapterOptions } from './adapters/options.ts';
