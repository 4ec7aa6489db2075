// Checks what JavaScript passes in. Nothing is converted, since a conversion could run JavaScript.
#include "native.h"

// Fills `arguments`, with `undefined` for those that are missing, and sets `count` to how many were passed.
Loop *get_call(napi_env env, napi_callback_info info, size_t *count, napi_value *arguments) {
  void *loop = NULL;
  if (napi_get_cb_info(env, info, count, arguments, NULL, NULL) != napi_ok) return NULL;
  if (napi_get_instance_data(env, &loop) == napi_ok && loop != NULL) return loop;
  napi_throw_error(env, NULL, "The thread is ending");
  return NULL;
}

bool get_integer(napi_env env, napi_value value, int64_t most, int64_t *result) {
  double number;
  // The range is checked before the cast, which is undefined for NaN and for what does not fit.
  if (napi_get_value_double(env, value, &number) == napi_ok && number >= 0 && number <= (double)most) {
    *result = (int64_t)number;
    if ((double)*result == number) return true;
  }
  napi_throw_range_error(env, NULL, "Expected a whole number within its range");
  return false;
}

bool get_bytes(napi_env env, napi_value value, void **bytes, size_t *size) {
  bool is_view = false;
  if (napi_is_buffer(env, value, &is_view) == napi_ok && is_view &&
      napi_get_buffer_info(env, value, bytes, size) == napi_ok) {
    return true;
  }
  napi_throw_type_error(env, NULL, "Expected bytes");
  return false;
}

// For a call whose first argument is the id of a socket.
Socket *get_socket(napi_env env, napi_callback_info info, size_t *count, napi_value *arguments) {
  int64_t id;
  Loop *loop = get_call(env, info, count, arguments);
  if (loop == NULL || !get_integer(env, arguments[0], INT32_MAX, &id)) return NULL;
  Socket *socket = table_find(loop, id);
  if (socket == NULL) napi_throw_range_error(env, NULL, "No open socket has this id");
  return socket;
}

napi_value make_integer(napi_env env, int32_t value) {
  napi_value result = NULL;
  napi_create_int32(env, value, &result);
  return result;
}
