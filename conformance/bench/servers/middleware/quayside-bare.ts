export { start } from '../http/quayside.ts';
