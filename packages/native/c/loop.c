// Gathers the sockets that libuv finds ready, and reports them to JavaScript in one call.
//
// Readiness is level-triggered, so a socket with more to read is reported again in the next turn of the
// event loop. That is what keeps one busy client from starving the others, or the timers.
#include "native.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static void call_back(Loop *loop, size_t count) {
  napi_env env = loop->env;
  napi_value callback, events, receiver, error;
  void *target;
  size_t size;
  // JavaScript may have detached or shrunk the array since start().
  if (napi_get_reference_value(env, loop->events, &events) != napi_ok ||
      napi_get_buffer_info(env, events, &target, &size) != napi_ok || size < sizeof loop->ready ||
      napi_get_reference_value(env, loop->callback, &callback) != napi_ok ||
      napi_get_global(env, &receiver) != napi_ok) {
    return;
  }
  memcpy(target, loop->ready, count * 2 * sizeof *loop->ready);
  napi_value argument = make_integer(env, (int32_t)count);
  bool threw = false;
  napi_make_callback(env, loop->async_context, receiver, callback, 1, &argument, NULL);
  if (napi_is_exception_pending(env, &threw) == napi_ok && threw &&
      napi_get_and_clear_last_exception(env, &error) == napi_ok) {
    napi_fatal_exception(env, error); // As for any of Node's callbacks, it is an uncaught exception.
  }
}

static void report_ready(Loop *loop) {
  size_t count = loop->ready_count;
  napi_handle_scope scope;
  loop->ready_count = 0;
  if (count == 0 || loop->stopping || napi_open_handle_scope(loop->env, &scope) != napi_ok) return;
  call_back(loop, count);
  napi_close_handle_scope(loop->env, scope);
}

// libuv runs this straight after its poll.
static void on_check(uv_check_t *check) { report_ready(check->data); }

static void on_ready(uv_poll_t *poll, int status, int events) {
  Socket *socket = (Socket *)poll;
  Loop *loop = socket->loop;
  int32_t *pair = &loop->ready[loop->ready_count++ * 2];
  pair[0] = socket->id;
  pair[1] = status < 0 ? EVENT_ERROR
                       : (events & UV_READABLE ? EVENT_READABLE : 0) | (events & UV_WRITABLE ? EVENT_WRITABLE : 0);
  if (loop->ready_count == BATCH_SIZE) report_ready(loop);
}

// start(events, callback)
napi_value js_start(napi_env env, napi_callback_info info) {
  size_t count = 2, size;
  napi_value arguments[2], name;
  napi_valuetype type;
  void *bytes;
  Loop *loop = get_call(env, info, &count, arguments);
  if (loop == NULL || !get_bytes(env, arguments[0], &bytes, &size)) return NULL;
  if (loop->events != NULL || size < sizeof loop->ready || napi_typeof(env, arguments[1], &type) != napi_ok ||
      type != napi_function) {
    napi_throw_type_error(env, NULL, "start() is called once, with room for a batch of events and a function");
    return NULL;
  }
  // The reference comes first: napi_async_init runs async hooks, which could call this again.
  if (napi_create_reference(env, arguments[0], 1, &loop->events) == napi_ok &&
      napi_create_string_utf8(env, "QuaysideNative", NAPI_AUTO_LENGTH, &name) == napi_ok &&
      napi_async_init(env, NULL, name, &loop->async_context) == napi_ok) {
    napi_create_reference(env, arguments[1], 1, &loop->callback);
  }
  return NULL;
}

// watch(id, events)
napi_value js_watch(napi_env env, napi_callback_info info) {
  size_t count = 2;
  napi_value arguments[2];
  int64_t events;
  Socket *socket = get_socket(env, info, &count, arguments);
  if (socket == NULL || !get_integer(env, arguments[1], EVENT_READABLE | EVENT_WRITABLE, &events)) return NULL;
  int wanted = (events & EVENT_READABLE ? UV_READABLE : 0) | (events & EVENT_WRITABLE ? UV_WRITABLE : 0);
  if (uv_poll_start(&socket->poll, wanted, on_ready) != 0) napi_throw_error(env, NULL, "Cannot watch the socket");
  return NULL;
}

void loop_handle_closed(Loop *loop) {
  if (--loop->open_handles > 0) return;
  napi_async_cleanup_hook_handle hook = loop->cleanup_hook;
  free(loop->slots);
  free(loop);
  napi_remove_async_cleanup_hook(hook);
}

static void on_check_closed(uv_handle_t *check) { loop_handle_closed(check->data); }

// The thread is ending. Node keeps its event loop turning until the hook has been removed.
static void on_cleanup(napi_async_cleanup_hook_handle hook, void *data) {
  (void)hook;
  Loop *loop = data;
  loop->stopping = true;
  napi_set_instance_data(loop->env, NULL, NULL, NULL);
  for (int32_t index = 0; index < loop->slot_count; index++) {
    if (loop->slots[index].socket != NULL) close(socket_release(loop->slots[index].socket));
  }
  ring_close(loop);
  if (loop->async_context != NULL) napi_async_destroy(loop->env, loop->async_context);
  if (loop->callback != NULL) napi_delete_reference(loop->env, loop->callback);
  if (loop->events != NULL) napi_delete_reference(loop->env, loop->events);
  uv_close((uv_handle_t *)&loop->check, on_check_closed);
}

bool loop_create(napi_env env) {
  Loop *loop = calloc(1, sizeof *loop);
  if (loop == NULL || napi_get_uv_event_loop(env, &loop->uv) != napi_ok ||
      napi_add_async_cleanup_hook(env, on_cleanup, loop, &loop->cleanup_hook) != napi_ok) {
    free(loop);
    return false;
  }
  loop->env = env;
  loop->open_handles = 1;
  uv_check_init(loop->uv, &loop->check);
  loop->check.data = loop;
  uv_check_start(&loop->check, on_check);
  uv_unref((uv_handle_t *)&loop->check); // Only a socket that is watched keeps the process alive.
  return napi_set_instance_data(env, loop, NULL, NULL) == napi_ok;
}
