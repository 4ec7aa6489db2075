import { ERRORS, MISTAKES } from './frame-rules.ts';
import { HPACK_FAULTS } from './hpack-faults.ts';
import { BAD_REPLIES, MALFORMED, MISJUDGED } from './message-rules.ts';
import { http2Server } from './server.ts';

/** The faults that lie in the server's own steps, and in no table of rules. */
const IN_SERVER =
  `preface.server-settings preface.acknowledged preface.byte-by-byte preface.wrong-ending frames.data
  frames.data-padded continuation.other-stream continuation.stream-0 settings.each control.ping control.ping-several
  control.ping-ack control.priority-opens-nothing control.goaway-at-error control.goaway-last-stream
  control.goaway-then-close streams.reused-id streams.reset-silences streams.reset-not-answered flow.no-window
  flow.small-window flow.increments flow.windows-apart flow.last-setting flow.setting-grows flow.negative-window
  flow.other-streams flow.connection-window hpack.smaller-table request.large reply.unused-bits reply.no-push
  reply.nothing-after-end property.cut property.content`.split(/\s+/);

const FAULTS = [
  ...IN_SERVER,
  ...ERRORS.map(([fault]) => String(fault)),
  ...HPACK_FAULTS,
  ...Object.keys({ ...MISTAKES, ...MALFORMED, ...MISJUDGED, ...BAD_REPLIES }),
];

export const http2 = {
  sound: () => http2Server(),
  faulty: Object.fromEntries(FAULTS.map((fault) => [`h2-${fault}`, () => http2Server(fault)])),
};
