/** The default of `idleTimeout`, for all three gateways. */
export const IDLE_TIMEOUT = 60_000;
