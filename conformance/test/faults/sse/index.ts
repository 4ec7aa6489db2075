import { topicServer } from './server.ts';

/** The fault that each check is about. */
const FAULTS = {
  'sse-stream.status': 'status-201',
  'sse-stream.type': 'plain-text',
  'sse-stream.charset': 'latin-1',
  'sse-stream.not-cached': 'cacheable',
  'sse-stream.utf-8': 'latin-1',
  'sse-stream.field-names': 'capital-field',
  'sse-stream.retry': 'retry-with-unit',
  'sse-stream.id': 'nul-in-id',
  'sse-stream.unknown-id': 'numeric-ids-only',
  'sse-stream.heartbeat': 'silent',
  'sse-events.head-at-once': 'late-head',
  'sse-events.at-once': 'separates',
  'sse-events.compressed': 'unflushed-gzip',
  'sse-events.order': 'drops-repeats',
  'sse-events.name': 'no-names',
  'sse-events.line-feed': 'no-split',
  'sse-events.carriage-return': 'splits-at-lf',
  'sse-events.crlf': 'splits-crlf-twice',
  'sse-events.empty-lines': 'drops-empty-lines',
  'sse-events.spaces': 'no-space',
  'sse-events.empty': 'drops-empty-lines',
  'sse-events.unicode': 'splits-at-more',
  'sse-events.large': 'wraps',
  'sse-events.break-in-name': 'any-name',
  'sse-events.generated': 'splits-at-lf',
  'sse-resume.distinct-ids': 'one-id',
  'sse-resume.missed': 'no-replay',
  'sse-resume.up-to-date': 'replays-the-last',
  'sse-resume.own-topic': 'replays-all-topics',
  'sse-resume.join': 'live-before-replay',
  'sse-resume.twice': 'replays-without-ids',
};

export const sse = {
  sound: () => topicServer(),
  faulty: Object.fromEntries(Object.entries(FAULTS).map(([id, fault]) => [id, () => topicServer(fault)])),
};
