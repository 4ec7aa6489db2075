/** The server reads a head as if `pattern` were `replacement`: it is too lenient, or it misreads. */
export const reads = (pattern, replacement = '') => ({ reads: [pattern, replacement] });

/** The same for the size lines and trailer lines of a chunked body. */
export const readsChunkLine = (pattern, replacement = '') => ({ readsChunkLine: [pattern, replacement] });

/** The server refuses a head that matches. */
export const refuses = (pattern, status = 400) => ({ refuses: pattern, status });

/** The server garbles its replies; with `when`, only those to a head that matches. */
export const writes = (pattern, replacement, when) => ({ writes: [pattern, replacement], when });

export const addsField = (line, when) => writes('\r\n', `\r\n${line}\r\n`, when);

/** The server gives up when a read ends in the middle of a line of a head. */
export const needsWholeLines = {
  onSocket: (socket) => socket.on('data', (bytes) => bytes.at(-1) === 10 || socket.destroy()),
};
