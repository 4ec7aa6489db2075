import { PassThrough } from 'node:stream';
import { slicePieces, toBytes } from '../../src/transport/pieces.ts';

/**
 * A transport with no socket, whose peer is the test. Each write takes only as much as the next of `quotas` allows,
 * and holds that as buffered until the next turn of the event loop. `misuses` lists the calls that break the contract.
 */
export class MemoryTransport {
  reader;
  addresses = { remoteAddress: '127.0.0.1', remotePort: 1 };
  reusesReadBuffer = true;
  buffered = 0;
  paused = false;
  /** What has reached the peer, as Latin-1. */
  output = '';
  /** `fin`, `close`, `destroy` or `reset`: how our side ended. */
  ending;
  closed = false;
  misuses = [];
  /** The stream that `toDuplex` gave. What is written to it goes to `output`, and it yields the unread bytes. */
  duplex;
  #quotas;
  #writes = 0;
  #held = [];
  #onWritable;
  #peerEnded = false;
  #destroyed = false;

  constructor(quotas = [Infinity]) {
    this.#quotas = quotas;
  }

  /** The peer sends this. The bytes are then overwritten, as a shared read buffer would be. */
  deliver(text) {
    const bytes = Buffer.from(text, 'latin1');
    if (!this.#destroyed) this.reader.received(bytes);
    bytes.fill('#');
  }

  deliverFin() {
    this.#peerEnded = true;
    if (!this.#destroyed && this.duplex === undefined) this.reader.ended();
    if (this.ending === 'fin') this.#close();
  }

  deliverReset() {
    this.#close();
  }

  tryWrite(pieces) {
    if (this.ending === 'fin' || this.duplex !== undefined) this.misuses.push('a write after the end');
    if (this.#destroyed || this.buffered > 0) return 0;
    const quota = this.#quotas[this.#writes++ % this.#quotas.length];
    this.#held = slicePieces(pieces, 0, quota).map(toBytes);
    const size = this.#held.reduce((sum, { length }) => sum + length, 0);
    if (quota === Infinity) this.#release();
    else this.buffered = size;
    return size;
  }

  whenWritable(callback) {
    if (this.#onWritable !== undefined) this.misuses.push('a second wait for room');
    this.#onWritable = callback;
    setImmediate(() => {
      this.#onWritable = undefined;
      if (this.#destroyed || this.duplex !== undefined) return;
      this.#release();
      callback();
    });
  }

  pause() {
    this.paused = true;
  }

  resume() {
    this.paused = false;
  }

  probe() {}

  end() {
    if (this.#destroyed) return;
    this.#release();
    this.ending ??= 'fin';
    if (this.#peerEnded) this.#close();
  }

  close() {
    if (!this.#destroyed && this.buffered > 0) this.misuses.push('a clean close with bytes buffered');
    this.#close('close');
  }

  destroy() {
    this.#close('destroy');
  }

  reset() {
    this.#close('reset');
  }

  toDuplex(unread) {
    this.#release();
    const readable = new PassThrough();
    readable.write(unread);
    this.duplex = Object.assign(readable, {
      write: (piece, ...rest) => {
        if (!this.#destroyed) this.output += Buffer.from(toBytes(piece)).toString('latin1');
        rest.find((each) => typeof each === 'function')?.(
          this.#destroyed ? new Error('Destroyed') : undefined,
        );
        return true;
      },
    });
    return this.#destroyed ? this.duplex.destroy() : this.duplex;
  }

  #release() {
    this.output += Buffer.concat(this.#held.splice(0)).toString('latin1');
    this.buffered = 0;
  }

  #close(how) {
    if (this.#destroyed) return;
    this.#destroyed = true;
    this.ending ??= how;
    this.duplex?.destroy();
    setImmediate(() => {
      this.closed = true;
      this.reader.closed();
    });
  }
}
