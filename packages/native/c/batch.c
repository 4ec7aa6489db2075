// JavaScript's calls for a batch of reads or writes. The kernel is given only the loop's own memory.
#include "native.h"

#include <string.h>

// openRing()
napi_value js_open_ring(napi_env env, napi_callback_info info) {
  size_t count = 0;
  napi_value result = NULL;
  Loop *loop = get_call(env, info, &count, NULL);
  if (loop == NULL) return NULL;
  if (loop->ring == NULL) ring_open(loop);
  napi_get_boolean(env, loop->ring != NULL, &result);
  return result;
}

// Puts each socket's descriptor in place of its id. False if one is not open, or a part is not within `size`.
static bool resolve(Loop *loop, Transfer *transfers, uint32_t count, size_t size) {
  for (Transfer *each = transfers; each < transfers + count; each++) {
    const Socket *socket = each->socket < 0 ? NULL : table_find(loop, each->socket);
    if (socket == NULL || each->offset < 0 || each->size < 1) return false;
    if ((size_t)each->offset + (size_t)each->size > size) return false;
    each->socket = socket->descriptor;
  }
  return true;
}

static napi_value transfer_each(napi_env env, napi_callback_info info, bool reading) {
  size_t given = 2, size, list_size;
  napi_value arguments[2];
  void *bytes, *list;
  Loop *loop = get_call(env, info, &given, arguments);
  if (loop == NULL || !get_bytes(env, arguments[0], &bytes, &size)) return NULL;
  if (!get_bytes(env, arguments[1], &list, &list_size)) return NULL;
  // The list is copied before it is checked, since another thread can change shared memory.
  Transfer transfers[BATCH_SIZE];
  uint32_t count = (uint32_t)(list_size / sizeof *transfers);
  bool fits = size <= SCRATCH_SIZE && list_size <= sizeof transfers && count > 0;
  if (fits) memcpy(transfers, list, list_size);
  if (!fits || !resolve(loop, transfers, count, size)) {
    napi_throw_range_error(env, NULL, "Expected a batch of open sockets, each with a part of the bytes");
    return NULL;
  }
  if (!reading) memcpy(loop->scratch, bytes, size);
  ring_run(loop, reading, transfers, count);
  for (uint32_t index = 0; index < count; index++) {
    const Transfer *done = &transfers[index];
    size_t received = reading && done->size > 0 ? (size_t)done->size : 0;
    memcpy((char *)bytes + done->offset, loop->scratch + done->offset, received);
    memcpy((char *)list + index * sizeof *done + offsetof(Transfer, size), &done->size, sizeof done->size);
  }
  return NULL;
}

// readEach(target, transfers)
napi_value js_read_each(napi_env env, napi_callback_info info) { return transfer_each(env, info, true); }

// writeEach(bytes, transfers)
napi_value js_write_each(napi_env env, napi_callback_info info) { return transfer_each(env, info, false); }
