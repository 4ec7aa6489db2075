import type { HttpRequest, Reply, ReplyInit } from '@quayside/http-core';
import { checkOptions } from '@quayside/http-core/options';
import type { FilesOptions, SendFileOptions } from './config/options.ts';
import { SEND_RULES, resolveSettings } from './config/settings.ts';
import { FileServer } from './file-server.ts';
import type { TemplateData } from './config/template-engine.ts';

/** A handler for the files under one root, with methods that let other handlers send and render them. */
export interface FileHandler {
  (request: HttpRequest): Reply | undefined | Promise<Reply | undefined>;

  /**
   * Sends one file, by its path from the root, with validators, ranges and the rest. The path may
   * come from a client: what the handler would not serve is a miss here too.
   *
   * @example
   * app.get('/reports/:id', (request) => reports.send(request, `${request.params.id}.pdf`, { download: true }));
   */
  send(request: HttpRequest, path: string, options?: SendFileOptions): Promise<Reply | undefined>;

  /**
   * Renders a template, by its path from the root. It may be in a hidden folder.
   *
   * @example
   * site.render(request, '.views/gone.eta', { name }, { status: 410 });
   */
  render(request: HttpRequest, path: string, data?: TemplateData, init?: ReplyInit): Promise<Reply>;

  /** Forgets every cached file, listing and compiled template. */
  purge(): void;
}

/**
 * Serves the files under `root`. A miss passes on to the next route.
 *
 * @example
 * router().mount('/static', files('public', { cacheControl: { 'assets/**': 'max-age=31536000, immutable' } }));
 */
export function files(root: string | URL, options: FilesOptions = {}): FileHandler {
  const server = new FileServer(root, resolveSettings(options));
  const methods: Pick<FileHandler, keyof FileHandler> = {
    async send(request, path, sendOptions = {}) {
      checkOptions('send()', sendOptions, SEND_RULES);
      return server.send(request, path, sendOptions);
    },
    render: (request, path, data, init) => server.render(request, path, data, init),
    purge: () => server.purge(),
  };
  return Object.assign((request: HttpRequest) => server.handle(request), methods);
}
