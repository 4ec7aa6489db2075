// The opcodes, and the other bits of a frame's first two bytes (RFC 6455 §5.2).
export const CONTINUATION = 0;
export const TEXT = 1;
export const BINARY = 2;
export const CLOSE = 8;
export const PING = 9;
export const PONG = 10;

export const FIN = 0x80;
/** RSV1, as permessage-deflate uses it (RFC 7692 §6). */
export const COMPRESSED = 0x40;
export const RESERVED = 0x30;
export const MASKED = 0x80;

/** The longest payload whose length fits in the second byte, and so the longest of a control frame. */
export const LONGEST_SHORT = 125;
export const LENGTH_16 = 126;
export const LENGTH_64 = 127;

// The close codes for a client's faults, beside 1002 (RFC 6455 §7.4.1).
export const INVALID_PAYLOAD = 1007;
export const POLICY_VIOLATION = 1008;
export const TOO_BIG = 1009;

/** The client has sent something for which its connection is failed, with this close code. */
export class WebSocketFault extends Error {
  readonly closeCode: number;

  constructor(closeCode: number, message: string) {
    super(message);
    this.closeCode = closeCode;
  }
}

export function tooBig(maxMessageSize: number): WebSocketFault {
  return new WebSocketFault(TOO_BIG, `A message is over ${maxMessageSize} bytes`);
}
