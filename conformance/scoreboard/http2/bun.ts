// What the scoreboard starts in Bun, with a port as its argument.
import { nodeHttp2Server } from './node.ts';

nodeHttp2Server().listen(Number(process.argv[2]), '127.0.0.1');
