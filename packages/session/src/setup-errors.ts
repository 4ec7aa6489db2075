/** Why a server or listener could not be set up. docs/server.md describes each. */
export const SETUP_ERRORS = [
  'CANNOT_LISTEN',
  'INVALID_TLS',
  'NATIVE_UNAVAILABLE',
  'SERVER_CLOSED',
  'WORKER_FAILED',
] as const;

export function setupError(code: (typeof SETUP_ERRORS)[number], message: string, cause?: unknown): Error {
  return Object.assign(new Error(message, cause === undefined ? undefined : { cause }), { code });
}
