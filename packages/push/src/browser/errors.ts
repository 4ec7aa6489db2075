/** What a caller can do wrong. These are `TypeError`s. docs/websocket.md describes each. */
type Misuse = 'INVALID_OPTION' | 'INVALID_DATA' | 'INVALID_CLOSE';
type Failure = 'DISCONNECTED' | 'RETRIES_EXHAUSTED' | 'QUEUE_FULL' | 'LINK_CLOSED';

export function linkMisuse(code: Misuse, message: string): TypeError {
  return Object.assign(new TypeError(message), { code });
}

export function linkFailure(code: Failure, message: string, details?: object): Error {
  return Object.assign(new Error(message), { code }, details);
}
