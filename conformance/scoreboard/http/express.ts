import { createServer } from 'node:http';
import { pipeline } from 'node:stream/promises';
import createApp from 'express';
import { listen, type ScoredServer } from '../board.ts';
import { HOME, brokenLines, lines, routeList, slowly } from './content.ts';

function app() {
  const fixtures = createApp
    .Router()
    .use(createApp.raw({ limit: '1mb' }))
    .get('/routes', (_, response) => response.send(routeList()))
    .post('/echo', (request, response) => response.send(request.body))
    .all('/field', (request, response) => response.type('text').send(request.get('x-probe')))
    .get('/stream', (_, response) => pipeline(lines(), response))
    .get('/trailers', (_, response) => {
      response.set('trailer', 'x-lines').addTrailers({ 'x-lines': '3' });
      return pipeline(lines(), response);
    })
    .get('/broken', (_, response) => pipeline(brokenLines(), response))
    .get('/no-content', (_, response) => response.sendStatus(204))
    .get('/not-modified', (_, response) => response.sendStatus(304))
    .get('/cookies', (_, response) => response.set('set-cookie', ['a=1', 'b=2']).end())
    .get('/slow', async (_, response) => response.send(await slowly()));
  // In this mode Express does not print the errors that the checks provoke.
  return createApp()
    .set('env', 'test')
    .get('/', (_, response) => response.type('text').send(HOME))
    .use('/conformance', fixtures);
}

export const express: ScoredServer = {
  name: 'Express',
  package: 'express',
  start: () => listen(createServer(app())),
};
