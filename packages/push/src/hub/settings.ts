import { bindContext } from '@quayside/http-core/host';
import { type Rules, checkOptions, is, withDefaults } from '@quayside/http-core/options';
import type { PeerSettings } from '../peer/registry.ts';
import type { HubOptions } from './hub.ts';

const MIB = 1024 * 1024;

const DEFAULTS = {
  maxHistory: 10_000,
  maxHistorySize: 16 * MIB,
  maxQueueSize: 4 * MIB,
  sendTimeout: 30_000,
  closeTimeout: 5000,
  receiptTimeout: 2000,
  heartbeatInterval: 20_000,
  maxPresenceSize: 4096,
  presenceTimeout: 20_000,
};

const RULES: Rules<HubOptions> = {
  backplane: is.having('a backplane, such as redisBackplane() gives', 'link'),
  maxHistory: is.limit,
  maxHistorySize: is.limit,
  maxQueueSize: is.limit,
  sendTimeout: is.duration,
  closeTimeout: is.duration,
  receiptTimeout: is.duration,
  heartbeatInterval: is.duration,
  // RFC 6455 §5.5: a control frame holds at most 125 bytes.
  heartbeatMessage: is.rule(
    'one line of at most 125 bytes',
    (value) => typeof value === 'string' && Buffer.byteLength(value) <= 125 && !/[\r\n]/.test(value),
  ),
  onJoin: is.function,
  onLeave: is.function,
  onPresence: is.function,
  maxPresenceSize: is.limit,
  presenceTimeout: is.duration,
  logger: is.logger,
};

export type HubSettings = typeof DEFAULTS & PeerSettings;

export function checkHubOptions<State>(owner: string, options: HubOptions<State>): void {
  checkOptions(owner, options, RULES);
}

export function hubSettings<State>(options: HubOptions<State>): HubSettings {
  checkHubOptions('createHub()', options);
  const { heartbeatMessage, onJoin, onLeave, logger } = options;
  return {
    ...withDefaults(DEFAULTS, options),
    heartbeatMessage,
    onJoin: onJoin && bindContext(onJoin),
    onLeave: onLeave && bindContext(onLeave),
    logger,
  };
}
