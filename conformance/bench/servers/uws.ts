// uWebSockets.js is not part of the ordinary install, so the little that is used of it is typed here.
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { LOOPBACK } from './setup.ts';

export const UWS_PACKAGE = '@trufflesuite/uws-js-unofficial';
export const UWS_VERSION = '20.30.0-unofficial.0';
export const UWS_FOLDER = new URL('../../../native/', import.meta.url);

// The package's entry point falls back on node:http where it has no binary, and we would measure that instead.
export const UWS_BINARY = new URL(
  `node_modules/${UWS_PACKAGE}/binaries/uws_${process.platform}_${process.arch}_${process.versions.modules}.node`,
  UWS_FOLDER,
);

export interface UwsResponse {
  writeHeader(name: string, value: string): UwsResponse;
  end(body: string): void;
  cork(write: () => void): void;
  onAborted(callback: () => void): void;
  onData(callback: (chunk: ArrayBuffer, last: boolean) => void): void;
}

type Route = (
  response: UwsResponse,
  request: { getParameter(index: number): string; getQuery(): string },
) => void;

interface UwsBehavior {
  open?(socket: { subscribe(topic: string): void }): void;
  message?(
    socket: { send(data: ArrayBuffer, binary: boolean): void },
    data: ArrayBuffer,
    binary: boolean,
  ): void;
}

interface App {
  get(pattern: string, route: Route): App;
  post(pattern: string, route: Route): App;
  ws(pattern: string, behavior: UwsBehavior): App;
  publish(topic: string, message: string): void;
  listen(host: string, port: number, callback: (socket: unknown) => void): void;
}

interface Uws {
  App(): App;
  us_socket_local_port(socket: unknown): number;
}

export function serveUws(route: (app: App) => void): Promise<number> {
  const uws = createRequire(import.meta.url)(fileURLToPath(UWS_BINARY)) as Uws;
  const app = uws.App();
  route(app);
  return new Promise((resolve) => {
    app.listen(LOOPBACK.host, LOOPBACK.port, (socket) => resolve(uws.us_socket_local_port(socket)));
  });
}
