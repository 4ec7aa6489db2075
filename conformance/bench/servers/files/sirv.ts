import { createServer } from 'node:http';
import sirv from 'sirv';
import { type Start, listen } from '../setup.ts';

export const start: Start = ({ root }) => listen(createServer(sirv(root, { etag: true })));
