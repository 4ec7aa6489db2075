import { AsyncContext } from '@quayside/http-core/host';

/**
 * The async context in which this package was loaded. Work that serves many peers starts in it, or it would
 * show all of them the stores of whichever request came first, and keep those alive.
 */
export const sharedContext = new AsyncContext();
