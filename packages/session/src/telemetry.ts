export { type TelemetryOptions, telemetry } from './telemetry/middleware.ts';
