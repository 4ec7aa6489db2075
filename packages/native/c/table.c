// Maps ids to sockets. An id is a slot's index with its generation above, so the id of a closed socket
// does not name the next one in that slot. It has 30 bits, which V8 holds without allocating. Slots are
// used in turn, so an id comes back only after every free slot has gone through all its generations.
#include "native.h"

#include <stdlib.h>

enum { INDEX_BITS = 20, MAX_SLOTS = 1 << INDEX_BITS, GENERATIONS = 1 << 10, FIRST_SIZE = 256 };

static void add_free_slot(Loop *loop, int32_t index, int32_t generation) {
  loop->slots[index] = (Slot){.socket = NULL, .next_free = 0, .generation = generation};
  if (loop->free_count++ == 0) loop->first_free = index;
  else loop->slots[loop->last_free].next_free = index;
  loop->last_free = index;
}

static bool grow(Loop *loop) {
  int32_t count = loop->slot_count == 0 ? FIRST_SIZE : loop->slot_count * 2;
  if (count > MAX_SLOTS) return false;
  Slot *slots = realloc(loop->slots, (size_t)count * sizeof *slots);
  if (slots == NULL) return false;
  loop->slots = slots;
  while (loop->slot_count < count) add_free_slot(loop, loop->slot_count++, 0);
  return true;
}

bool table_add(Loop *loop, Socket *socket) {
  if (loop->free_count == 0 && !grow(loop)) return false;
  int32_t index = loop->first_free;
  Slot *slot = &loop->slots[index];
  loop->first_free = slot->next_free;
  loop->free_count--;
  slot->socket = socket;
  socket->id = (slot->generation << INDEX_BITS) | index;
  return true;
}

Socket *table_find(Loop *loop, int64_t id) {
  int64_t index = id % MAX_SLOTS;
  Socket *socket = index < loop->slot_count ? loop->slots[index].socket : NULL;
  return socket != NULL && socket->id == id ? socket : NULL;
}

void table_remove(Loop *loop, Socket *socket) {
  int32_t index = socket->id % MAX_SLOTS;
  add_free_slot(loop, index, (loop->slots[index].generation + 1) % GENERATIONS);
}
