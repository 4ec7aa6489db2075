// Bun's types are not part of the install, so the little that is used of it is typed here.
import { LOOPBACK } from './setup.ts';

interface BunServer {
  readonly port: number;
  upgrade(request: Request, options: { data: boolean }): boolean;
  publish(topic: string, message: string): void;
}

interface BunSocket {
  readonly data: boolean;
  subscribe(topic: string): void;
  send(message: string | Uint8Array): void;
}

type Route = (
  request: Request & { readonly params: { readonly id: string } },
  server: BunServer,
) => Response | undefined | Promise<Response>;

interface BunOptions {
  readonly routes: Readonly<Record<string, Route | Response>>;
  readonly websocket?: {
    open(socket: BunSocket): void;
    message(socket: BunSocket, message: string | Uint8Array): void;
  };
}

declare const Bun: {
  serve(options: BunOptions & { hostname: string; port: number }): BunServer;
  file(path: string): Blob;
};

export async function serveBun(options: BunOptions): Promise<number> {
  return Bun.serve({ ...options, hostname: LOOPBACK.host, port: LOOPBACK.port }).port;
}

export function bunFile(path: string): Blob {
  return Bun.file(path);
}
