/** The paths that one request routes, spread evenly over the table, and how often it routes each. */
export const PATHS = 100;
export const REPEATS = 20;
