export interface LogStream {
  write(line: string): unknown;
  readonly writableLength?: number;
}

const unflushed = new Set<LogWriter>();
let listensForExit = false;

function flushAll(): void {
  for (const writer of unflushed) writer.flush();
}

/**
 * Writes the lines of an access log. For a file, a pipe or a terminal, those of replies that were sent together are
 * joined into one write, as soon as the running code returns. Any other stream may expect one line in each write.
 */
export class LogWriter {
  readonly #stream: LogStream;
  readonly #maxQueueSize: number;
  readonly #joins: boolean;
  #batch = '';
  #dropping = false;

  constructor(stream: LogStream, maxQueueSize: number) {
    this.#stream = stream;
    this.#maxQueueSize = maxQueueSize;
    this.#joins = 'fd' in stream || 'bytesWritten' in stream;
    // This event also follows process.exit() and an uncaught exception.
    if (this.#joins && !listensForExit) process.on('exit', flushAll);
    listensForExit ||= this.#joins;
  }

  write(line: string): void {
    const { writableLength } = this.#stream;
    const full = (writableLength ?? 0) > this.#maxQueueSize;
    if (full && !this.#dropping)
      process.emitWarning('The access log is dropping lines: its stream is not keeping up');
    this.#dropping = full || (this.#dropping && writableLength !== 0);
    if (full) return;
    if (!this.#joins) return void this.#stream.write(`${line}\n`);
    if (unflushed.size === 0) void Promise.resolve().then(flushAll);
    if (this.#batch === '') unflushed.add(this);
    this.#batch += `${line}\n`;
  }

  flush(): void {
    const batch = this.#batch;
    this.#batch = '';
    unflushed.delete(this);
    try {
      this.#stream.write(batch);
    } catch (error) {
      process.emitWarning(`The access log could not be written: ${String(error)}`);
    }
  }
}
