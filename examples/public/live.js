const RETRY_DELAY = 1000;

/** Calls `onCards` with the whole list, now and after each change. */
export function followCards(onCards, onLive) {
  let stale = false;
  let loading = false;

  // One request at a time, so an old list never replaces a newer one, and a burst of events costs two.
  async function load() {
    stale = true;
    if (loading) return;
    loading = true;
    while (stale) {
      stale = false;
      try {
        const response = await fetch('api/cards', { signal: AbortSignal.timeout(10_000) });
        if (!response.ok) throw new Error(response.statusText);
        onCards(await response.json());
      } catch {
        stale = true;
        await new Promise((resolve) => setTimeout(resolve, RETRY_DELAY));
      }
    }
    loading = false;
  }

  function connect() {
    const events = new EventSource('events');
    // From its first event on, a stream misses nothing: after a drop the hub replays, or sends `gap`.
    events.addEventListener('quayside-position', load, { once: true });
    for (const name of ['added', 'moved', 'removed', 'gap']) events.addEventListener(name, load);
    events.onopen = () => onLive(true);
    events.onerror = () => {
      onLive(false);
      // EventSource reconnects by itself, but gives up on an error status, such as a balancer's 502.
      if (events.readyState === EventSource.CLOSED) setTimeout(connect, RETRY_DELAY);
    };
  }
  connect();
}

/** Calls `onNames` with the names of all who are here. Gives a function that changes this visitor's. */
export function joinPresence(name, onNames) {
  let socket;

  function connect() {
    const url = new URL('presence', location.href.replace(/^http/, 'ws'));
    url.searchParams.set('name', name);
    socket = new WebSocket(url);
    socket.onopen = () => socket.send(name); // it may have changed while connecting
    socket.onmessage = ({ data }) => onNames(JSON.parse(data));
    socket.onclose = () => {
      onNames([]);
      setTimeout(connect, RETRY_DELAY);
    };
  }
  connect();

  return (newName) => {
    name = newName;
    if (socket.readyState === WebSocket.OPEN) socket.send(name);
  };
}
