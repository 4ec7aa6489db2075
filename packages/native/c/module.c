// The module's entry point. Node runs it once for each thread that loads the module.
#include "native.h"

#define METHOD(name, function) {name, NULL, function, NULL, NULL, NULL, napi_enumerable, NULL}

NAPI_MODULE_INIT() {
  const napi_property_descriptor methods[] = {
      METHOD("start", js_start),
      METHOD("adopt", js_adopt),
      METHOD("watch", js_watch),
      METHOD("read", js_read),
      METHOD("write", js_write),
      METHOD("openRing", js_open_ring),
      METHOD("readEach", js_read_each),
      METHOD("writeEach", js_write_each),
      METHOD("sendFile", js_send_file),
      METHOD("snapshot", js_snapshot),
      METHOD("localAddress", js_local_address),
      METHOD("keepAlive", js_keep_alive),
      METHOD("shutdown", js_shutdown),
      METHOD("close", js_close),
      METHOD("release", js_release),
  };
  if (napi_define_properties(env, exports, sizeof methods / sizeof *methods, methods) != napi_ok) return NULL;
  if (loop_create(env)) return exports;
  napi_throw_error(env, NULL, "The native transport could not be set up");
  return NULL;
}
