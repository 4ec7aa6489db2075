import { createServer } from 'node:http';
import { files as serveFiles } from '@quayside/files';
import { serve } from '@quayside/session';
import express from 'express';
import sirv from 'sirv';
import { listen, type Board, type RunningServer } from '../board.ts';
import { nginxVersion, startNginx } from '../../launchers/nginx.ts';
import { withRoot } from './content.ts';

async function startOurs(root: string): Promise<RunningServer> {
  const server = await serve(serveFiles(root), { port: 0 });
  return { url: String(server.url), close: () => server.close() };
}

function startSirv(root: string): Promise<RunningServer> {
  const handle = sirv(root, { etag: true, gzip: true, brotli: true });
  const server = createServer((request, response) => {
    try {
      handle(request, response);
    } catch {
      // Left alone, a throw would end the process, and the scoring with it.
      response.destroy();
    }
  });
  return listen(server);
}

function startExpress(root: string): Promise<RunningServer> {
  // In this mode Express does not print the errors that the checks provoke.
  return listen(createServer(express().set('env', 'test').use(express.static(root))));
}

/** Each peer has its validators and precompressed files turned on, where it has them. */
export const files: Board = {
  title: 'Static files',
  sections: ['files'],
  ours: { name: 'Quayside', start: () => withRoot(startOurs) },
  peers: [
    {
      name: 'nginx',
      version: nginxVersion,
      start: () => withRoot((root) => startNginx(`root "${root}"; gzip_static on; gzip_vary on;`)),
    },
    { name: 'sirv', package: 'sirv', start: () => withRoot(startSirv) },
    { name: 'express.static', package: 'express', start: () => withRoot(startExpress) },
  ],
};
