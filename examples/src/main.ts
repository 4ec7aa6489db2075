import { text } from '@quayside/http-core';
import { router, serve } from '@quayside/session';

const app = router().get('/', () => text('Hello from Quayside\n'));
const server = await serve(app, { port: Number(process.env.PORT ?? 3000) });
console.log(server.url);
