import { misuse } from '../errors.ts';
import type { History } from '../hub/history.ts';
import type { RunningHub } from '../hub/running-hub.ts';
import { TRY_AGAIN_LATER } from '../peer/close-codes.ts';
import { type Events, isEvents, pump } from './pump.ts';
import type { StreamPeer } from './stream-peer.ts';

/** Gives the events after an id from the user's own store, or `undefined` if it cannot. */
export type Replay = (
  peer: StreamPeer,
  lastEventId: string,
) => Events | undefined | Promise<Events | undefined>;

/**
 * Takes a new stream from the client's `Last-Event-ID` to the hub's live events.
 *
 * The peer's place in the history is fixed before `open` runs, and it reads on from there at its own
 * pace. It goes live in the same synchronous step in which it reaches the head, so no event can fall
 * between the two, or come by both.
 */
export async function resume(peer: StreamPeer, hub: RunningHub, replay: Replay | undefined): Promise<void> {
  const { history, link } = hub;
  const { lastEventId } = peer;
  const early = !link.loaded;
  // The client may come from a process that has read further than this one.
  const unknown = lastEventId !== undefined && history.placeOf(lastEventId) === undefined;
  if (hub.shared && (early || unknown)) {
    await link.catchUp().catch(() => peer.close(TRY_AGAIN_LATER, 'The backplane cannot be reached'));
    if (peer.closed) return;
  }

  const start = early ? hub.dispatcher.start : history.head;
  const known = lastEventId === undefined ? start : history.placeOf(lastEventId);
  let place = known ?? history.head;
  const lost = known === undefined ? replay === undefined : known < history.floor;
  if (lost) {
    place = history.head;
    peer.sendGap();
  }
  // The position is the client's own and not the hub's, in case it drops in the middle of the replay.
  peer.sendPosition(lost ? history.position : (lastEventId ?? history.idAt(place) ?? ''));

  const stored = known === undefined && replay !== undefined && lastEventId !== undefined;
  if (!stored) peer.release(place);
  const opening = peer.join();
  if (opening !== undefined) await opening;
  if (stored) place = await replayStore(peer, history, await ask(peer, replay, lastEventId), place);
  await replayHistory(peer, history, place);
}

/** The same for a stream that is on no hub, where only the user's store can have what was missed. */
export async function resumeAlone(peer: StreamPeer, replay: Replay | undefined): Promise<void> {
  const { lastEventId } = peer;
  await peer.join();
  if (replay !== undefined && lastEventId !== undefined) {
    const events = await ask(peer, replay, lastEventId);
    if (events === undefined) peer.sendGap();
    else await pump(peer, events);
  }
  peer.goLive();
}

async function ask(peer: StreamPeer, replay: Replay, lastEventId: string): Promise<Events | undefined> {
  const events = peer.closed ? undefined : ((await replay(peer, lastEventId)) ?? undefined);
  if (events === undefined || isEvents(events)) return events;
  throw misuse('INVALID_EVENT', '"replay" must return an iterable of events, or undefined');
}

/** Gives the place to go on from: that of the last stored event that the history has too, or else `joined`. */
async function replayStore(
  peer: StreamPeer,
  history: History,
  events: Events | undefined,
  joined: number,
): Promise<number> {
  if (events === undefined) {
    peer.sendGap();
    return history.head;
  }
  let place = joined;
  await pump(peer, events, ({ id }) => {
    if (id === undefined) return true;
    const found = history.placeOf(id);
    // This one was published since the peer joined. The history takes over while it can, as it also has
    // what the store lacks, such as the events of `sendAll`.
    if (found !== undefined && found > joined && joined >= history.floor) return false;
    peer.noteStored(id);
    place = found ?? place;
    return true;
  });
  // The store has covered all that was before `joined`, so it is no loss if that has left the history since.
  return place < history.floor ? Math.max(place, joined) : place;
}

async function replayHistory(peer: StreamPeer, history: History, from: number): Promise<void> {
  for (let place = from; place < history.head && !peer.closed; place++) {
    peer.release(place);
    if (place < history.floor) {
      peer.sendGap();
      break;
    }
    const event = history.eventAt(place + 1);
    if (event === undefined || peer.hasHad(event.message)) continue;
    if (event.topic !== undefined && !peer.subscribes(event.topic)) continue;
    const pause = peer.sendPaced(event.message);
    if (pause !== undefined) await pause;
  }
  peer.goLive();
}
