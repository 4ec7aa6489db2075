import { createServer } from 'node:http';
import { Busboy, type BusboyHeaders } from '@fastify/busboy';
import { type Start, listen } from '../setup.ts';
import { receipt } from './content.ts';

export const start: Start = () =>
  listen(
    createServer((request, response) => {
      let files = 0;
      let bytes = 0;
      const parser = new Busboy({ headers: request.headers as BusboyHeaders });
      parser.on('file', (_name, content) => {
        files++;
        content.on('data', (chunk: Buffer) => (bytes += chunk.length));
      });
      parser.on('finish', () => response.end(receipt(files, bytes)));
      parser.on('error', () => response.destroy());
      request.pipe(parser);
    }),
  );
