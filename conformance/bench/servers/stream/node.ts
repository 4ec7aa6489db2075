import { createServer } from 'node:http';
import { pipeline } from 'node:stream/promises';
import { type Start, listen } from '../setup.ts';
import { download, sizeOf } from './content.ts';

export const start: Start = () =>
  listen(
    createServer(async (request, response) => {
      if (request.method === 'GET') await pipeline(download(), response);
      else response.end(await sizeOf(request));
    }),
  );
