/**
 * Whether load may go to this URL. It reads the URL alone and asks no resolver, so only `localhost` and
 * loopback addresses pass unasked. `URL` has already put every spelling of an address into one form.
 */
export function mayLoad({ hostname }: URL, allowRemote: boolean): boolean {
  return allowRemote || /^(localhost|127(\.\d+){3}|\[::1\]|\[::ffff:7f[\da-f]{2}:[\da-f]+\])$/.test(hostname);
}
