// A snapshot is a copy of some bytes in a sealed, anonymous file. sendfile sends it with no further copy, and unlike
// a file on disk it cannot change on the way.
#include "native.h"

#include <fcntl.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

// A small one counts as LEAST_COST, so that the limit also bounds the descriptors.
enum { MAX_TOTAL = 256 * 1024 * 1024, LEAST_COST = 256 * 1024 };

typedef struct {
  int descriptor;
  size_t cost;
} Snapshot;

static const napi_type_tag TAG = {0x7175617973696465, 0x736e617073686f74};
static atomic_size_t total; // Of all threads.

static void free_snapshot(napi_env env, void *data, void *hint) {
  (void)env, (void)hint;
  Snapshot *snapshot = data;
  if (snapshot->descriptor >= 0) close(snapshot->descriptor);
  atomic_fetch_sub(&total, snapshot->cost);
  free(snapshot);
}

static bool fill(Snapshot *snapshot, const void *bytes, size_t size) {
  if (atomic_fetch_add(&total, snapshot->cost) + snapshot->cost > MAX_TOTAL) return false;
  snapshot->descriptor = memfd_create("quayside", MFD_CLOEXEC | MFD_ALLOW_SEALING);
  return snapshot->descriptor >= 0 && write(snapshot->descriptor, bytes, size) == (ssize_t)size &&
         fcntl(snapshot->descriptor, F_ADD_SEALS, F_SEAL_WRITE | F_SEAL_SHRINK | F_SEAL_GROW) == 0;
}

// snapshot(bytes)
napi_value js_snapshot(napi_env env, napi_callback_info info) {
  size_t count = 1, size;
  napi_value argument, result;
  void *bytes;
  if (get_call(env, info, &count, &argument) == NULL || !get_bytes(env, argument, &bytes, &size)) return NULL;
  Snapshot *snapshot = malloc(sizeof *snapshot);
  if (snapshot == NULL) return NULL;
  *snapshot = (Snapshot){.descriptor = -1, .cost = size < LEAST_COST ? LEAST_COST : size};
  if (!fill(snapshot, bytes, size) || napi_create_external(env, snapshot, free_snapshot, NULL, &result) != napi_ok) {
    free_snapshot(env, snapshot, NULL);
    return NULL;
  }
  return napi_type_tag_object(env, result, &TAG) == napi_ok ? result : NULL;
}

// The descriptor of a snapshot, or -1 for any other value.
int snapshot_descriptor(napi_env env, napi_value value) {
  void *snapshot;
  bool ours = false;
  if (napi_get_value_external(env, value, &snapshot) != napi_ok) return -1;
  return napi_check_object_type_tag(env, value, &TAG, &ours) == napi_ok && ours ? ((Snapshot *)snapshot)->descriptor : -1;
}
