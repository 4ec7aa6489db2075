import type { Board } from '../board.ts';
import { express } from './express.ts';
import { fastify } from './fastify.ts';
import { hono } from './hono.ts';
import { nginx } from './nginx.ts';
import { node } from './node.ts';
import { quayside } from './quayside.ts';

export const http: Board = {
  title: 'HTTP/1.1',
  sections: [
    'request-line',
    'target',
    'host',
    'fields',
    'framing',
    'chunked',
    'version',
    'connection',
    'pipelining',
    'expect',
    'methods',
    'reply',
    'fixture',
    'property',
    'timeouts',
  ],
  ours: quayside,
  peers: [node, fastify, express, hono, nginx],
};
