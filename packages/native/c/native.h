// Moves bytes on connected sockets, and knows no protocol. src/sockets.ts describes each function for its callers.
//
// Safety rests on three rules:
// - JavaScript names a socket by an id, which is looked up on every call, and never by its descriptor.
// - No pointer into JavaScript's memory is kept after the call that was given it.
// - No JavaScript runs during a call, so nothing that the call has looked up can change under it.
#ifndef QUAYSIDE_NATIVE_H
#define QUAYSIDE_NATIVE_H

#define _GNU_SOURCE
#define NAPI_VERSION 8

#include <node_api.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <uv.h>

// What reads and writes return in place of a count.
enum { RESULT_WOULD_BLOCK = -1, RESULT_FAILED = -2 };

// What a socket is watched for, and what it is reported with.
enum { EVENT_READABLE = 1, EVENT_WRITABLE = 2, EVENT_ERROR = 4 };

enum {
  BATCH_SIZE = 256,         // The most sockets in one call into JavaScript, or in one batch of transfers.
  MAX_PIECES = 16,          // The most pieces in one write.
  SCRATCH_SIZE = 128 * 1024 // The most text in one write, and the most bytes in one batch.
};

// A read or a write in a batch, of a part of `scratch`. Its `size` is replaced by its result.
typedef struct {
  int32_t socket; // An id from JavaScript, and a descriptor for the ring.
  int32_t offset, size;
} Transfer;

typedef struct Loop Loop;
typedef struct Ring Ring;

typedef struct {
  uv_poll_t poll; // First, so that libuv's pointer is also a pointer to the socket.
  Loop *loop;
  int descriptor;
  int32_t id;
} Socket;

typedef struct {
  Socket *socket; // NULL while the slot is free.
  int32_t next_free;
  int32_t generation;
} Slot;

// The state of one thread.
struct Loop {
  napi_env env;
  uv_loop_t *uv;
  uv_check_t check;
  napi_async_cleanup_hook_handle cleanup_hook;
  napi_async_context async_context;
  napi_ref callback; // NULL until start().
  napi_ref events;
  bool stopping;
  size_t open_handles; // The loop is freed when libuv has closed the last.

  Slot *slots;
  int32_t slot_count;
  int32_t first_free; // The free slots form a queue, which is empty while `free_count` is 0.
  int32_t last_free;
  int32_t free_count;

  int32_t ready[BATCH_SIZE * 2]; // Pairs of an id and its events.
  size_t ready_count;

  Ring *ring; // NULL until openRing(), and where the system refuses one.
  char scratch[SCRATCH_SIZE];
};

// arguments.c. Each of these returns false, or NULL, when it has thrown.
Loop *get_call(napi_env env, napi_callback_info info, size_t *count, napi_value *arguments);
bool get_integer(napi_env env, napi_value value, int64_t most, int64_t *result);
bool get_bytes(napi_env env, napi_value value, void **bytes, size_t *size);
Socket *get_socket(napi_env env, napi_callback_info info, size_t *count, napi_value *arguments);
napi_value make_integer(napi_env env, int32_t value);

// loop.c
bool loop_create(napi_env env);
void loop_handle_closed(Loop *loop);
napi_value js_start(napi_env env, napi_callback_info info);
napi_value js_watch(napi_env env, napi_callback_info info);

// table.c
bool table_add(Loop *loop, Socket *socket);
Socket *table_find(Loop *loop, int64_t id);
void table_remove(Loop *loop, Socket *socket);

// socket.c
int socket_release(Socket *socket);
napi_value js_adopt(napi_env env, napi_callback_info info);
napi_value js_release(napi_env env, napi_callback_info info);
napi_value js_close(napi_env env, napi_callback_info info);
napi_value js_shutdown(napi_env env, napi_callback_info info);
napi_value js_keep_alive(napi_env env, napi_callback_info info);
napi_value js_local_address(napi_env env, napi_callback_info info);

// snapshot.c
napi_value js_snapshot(napi_env env, napi_callback_info info);
int snapshot_descriptor(napi_env env, napi_value value);

// ring.c
void ring_open(Loop *loop);
void ring_run(Loop *loop, bool reading, Transfer *transfers, uint32_t count);
void ring_close(Loop *loop);

// batch.c
napi_value js_open_ring(napi_env env, napi_callback_info info);
napi_value js_read_each(napi_env env, napi_callback_info info);
napi_value js_write_each(napi_env env, napi_callback_info info);

// io.c
int32_t io_result(ssize_t count, int error);
napi_value js_read(napi_env env, napi_callback_info info);
napi_value js_write(napi_env env, napi_callback_info info);
napi_value js_send_file(napi_env env, napi_callback_info info);

#endif
