import {
  type Http2ServerRequest,
  type ServerHttp2Session,
  type ServerHttp2Stream,
  constants,
} from 'node:http2';

/** The window that every stream has by default (RFC 9113 §6.9.2). */
const MIN_WINDOW_SIZE = 65_535;

/**
 * Shares one window among the uploads of a connection. node:http2 reopens the connection's window as bytes arrive,
 * read or not. So an unread upload starves no other, but only the windows of the streams bound memory: a lone upload
 * has the whole size, and each has less as more of them are open.
 */
export class ReceiveWindows {
  readonly #session: ServerHttp2Session;
  readonly #size: number;
  /** The streams that may bring more than the least window, until their bodies have been read. */
  readonly #uploads = new Set<ServerHttp2Stream>();
  #share: number;
  /** What was unread when the share last changed, until the client acknowledges the change. */
  #unreadAtChange: number | undefined;

  /** The session's first SETTINGS must give each stream `size`. */
  constructor(session: ServerHttp2Session, size: number) {
    this.#session = session;
    this.#size = this.#share = size;
    session.setLocalWindowSize(size);
  }

  open({ stream, headers }: Http2ServerRequest): void {
    if (stream.endAfterHeaders || Number(headers['content-length']) <= MIN_WINDOW_SIZE) return;
    const forget = (): void => void this.#uploads.delete(stream);
    this.#uploads.add(stream.once('end', forget).once('close', forget));
    this.#shrink();
  }

  tick(): void {
    if (this.#session.destroyed) return;
    if (this.#unreadAtChange === undefined) {
      this.#resize();
    } else if (this.#unread - this.#unreadAtChange > 2 * this.#size) {
      // To send more than one window, the client must have read past our SETTINGS (RFC 9113 §6.5.3).
      this.#session.goaway(constants.NGHTTP2_SETTINGS_TIMEOUT);
      this.#session.destroy(new Error('The client ignores SETTINGS'));
    }
  }

  get #fairShare(): number {
    const parts = 2 ** Math.ceil(Math.log2(Math.max(this.#uploads.size, 1)));
    return Math.max(MIN_WINDOW_SIZE, Math.floor(this.#size / parts));
  }

  get #unread(): number {
    let size = 0;
    for (const stream of this.#uploads) size += stream.readableLength;
    return size;
  }

  /** Windows shrink at once, but grow only on a tick, so that short uploads do not each cost two SETTINGS. */
  #shrink(): void {
    if (this.#fairShare < this.#share) this.#resize();
  }

  #resize(): void {
    const share = this.#fairShare;
    if (share === this.#share || this.#unreadAtChange !== undefined || this.#session.destroyed) return;
    this.#share = share;
    this.#unreadAtChange = this.#unread;
    this.#session.settings({ initialWindowSize: share }, () => {
      this.#unreadAtChange = undefined;
      this.#shrink();
    });
  }
}
