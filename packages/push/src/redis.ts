export { type RedisBackplaneOptions, redisBackplane } from './redis/backplane.ts';
export type { SentinelOptions } from './redis/discovery.ts';
