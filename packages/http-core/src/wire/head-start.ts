import type { ReplyFields } from '../model/reply-fields.ts';
import { reasonPhrase } from '../model/status.ts';

let date = { second: -1, line: '' };

/** The status line, the fields and `Date`. Replies that share their fields share this text for a second. */
export function headStart(status: number, fields: ReplyFields): string {
  const second = Math.floor(Date.now() / 1000);
  const last = fields.lastStart;
  if (last?.status === status && last.second === second) return last.text;
  if (date.second !== second) date = { second, line: `Date: ${new Date(second * 1000).toUTCString()}\r\n` };
  const statusLine = `HTTP/1.1 ${status} ${reasonPhrase(status)}\r\n`;
  // join() gives a flat string. With +, each write would walk the pieces again.
  const text = [statusLine, fields.text, fields.hasDate ? '' : date.line].join('');
  fields.lastStart = { status, second, text };
  return text;
}
