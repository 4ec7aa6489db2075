// The life of a socket, from the descriptor that Node has accepted to its close.
#include "native.h"

#include <arpa/inet.h>
#include <fcntl.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

enum { FIRST_OWN_DESCRIPTOR = 3, LONGEST_KEEP_ALIVE = 32767, KEEP_ALIVE_PROBES = 10 };

// A Unix socket has no TCP options, and needs none, so a failure is ignored.
static void set_option(int descriptor, int level, int name, int value) {
  setsockopt(descriptor, level, name, &value, sizeof value);
}

static bool is_connection(int descriptor) {
  int type, listening;
  socklen_t size = sizeof type;
  return getsockopt(descriptor, SOL_SOCKET, SO_TYPE, &type, &size) == 0 && type == SOCK_STREAM &&
         getsockopt(descriptor, SOL_SOCKET, SO_ACCEPTCONN, &listening, &size) == 0 && !listening;
}

static void on_closed(uv_handle_t *poll) {
  Loop *loop = ((Socket *)poll)->loop;
  free(poll);
  loop_handle_closed(loop);
}

// Forgets a socket, and gives its descriptor to the caller. libuv stops polling it at once.
int socket_release(Socket *socket) {
  table_remove(socket->loop, socket);
  uv_close((uv_handle_t *)&socket->poll, on_closed);
  return socket->descriptor;
}

static Socket *create_socket(Loop *loop, int descriptor) {
  Socket *socket = malloc(sizeof *socket);
  if (socket == NULL) return NULL;
  socket->loop = loop;
  socket->descriptor = descriptor;
  if (table_add(loop, socket)) {
    if (uv_poll_init_socket(loop->uv, &socket->poll, descriptor) == 0) {
      loop->open_handles++;
      return socket;
    }
    table_remove(loop, socket);
  }
  free(socket);
  return NULL;
}

// adopt(descriptor). Only a duplicate is ever used or closed, and a child process does not inherit it.
napi_value js_adopt(napi_env env, napi_callback_info info) {
  size_t count = 1;
  napi_value argument;
  int64_t original;
  Loop *loop = get_call(env, info, &count, &argument);
  if (loop == NULL || !get_integer(env, argument, INT32_MAX, &original)) return NULL;
  if (loop->callback == NULL) {
    napi_throw_error(env, NULL, "start() must come first");
    return NULL;
  }
  // Standard input and output can be sockets too.
  int descriptor = original < FIRST_OWN_DESCRIPTOR ? -1 : fcntl((int)original, F_DUPFD_CLOEXEC, FIRST_OWN_DESCRIPTOR);
  if (descriptor < 0) return make_integer(env, RESULT_FAILED);
  Socket *socket = is_connection(descriptor) ? create_socket(loop, descriptor) : NULL;
  if (socket == NULL) {
    close(descriptor);
    return make_integer(env, RESULT_FAILED);
  }
  set_option(descriptor, IPPROTO_TCP, TCP_NODELAY, 1);
  return make_integer(env, socket->id);
}

// release(id)
napi_value js_release(napi_env env, napi_callback_info info) {
  size_t count = 1;
  napi_value argument;
  Socket *socket = get_socket(env, info, &count, &argument);
  return socket == NULL ? NULL : make_integer(env, socket_release(socket));
}

// close(id, reset)
napi_value js_close(napi_env env, napi_callback_info info) {
  size_t count = 2;
  napi_value arguments[2];
  bool reset;
  Socket *socket = get_socket(env, info, &count, arguments);
  if (socket == NULL) return NULL;
  if (napi_get_value_bool(env, arguments[1], &reset) == napi_ok && reset) {
    struct linger at_once = {.l_onoff = 1, .l_linger = 0};
    setsockopt(socket->descriptor, SOL_SOCKET, SO_LINGER, &at_once, sizeof at_once);
  }
  close(socket_release(socket)); // Linux frees the descriptor even when this fails, so it is never retried.
  return NULL;
}

// shutdown(id)
napi_value js_shutdown(napi_env env, napi_callback_info info) {
  size_t count = 1;
  napi_value argument;
  Socket *socket = get_socket(env, info, &count, &argument);
  if (socket == NULL) return NULL;
  return make_integer(env, shutdown(socket->descriptor, SHUT_WR) == 0 ? 0 : RESULT_FAILED);
}

// keepAlive(id, seconds). The probes are a second apart, as on Node's own sockets.
napi_value js_keep_alive(napi_env env, napi_callback_info info) {
  size_t count = 2;
  napi_value arguments[2];
  int64_t seconds;
  Socket *socket = get_socket(env, info, &count, arguments);
  if (socket == NULL || !get_integer(env, arguments[1], LONGEST_KEEP_ALIVE, &seconds)) return NULL;
  set_option(socket->descriptor, IPPROTO_TCP, TCP_KEEPIDLE, (int)seconds);
  set_option(socket->descriptor, IPPROTO_TCP, TCP_KEEPINTVL, 1);
  set_option(socket->descriptor, IPPROTO_TCP, TCP_KEEPCNT, KEEP_ALIVE_PROBES);
  set_option(socket->descriptor, SOL_SOCKET, SO_KEEPALIVE, 1);
  return NULL;
}

// localAddress(id)
napi_value js_local_address(napi_env env, napi_callback_info info) {
  size_t count = 1;
  napi_value argument, result, address_value;
  Socket *socket = get_socket(env, info, &count, &argument);
  union {
    struct sockaddr any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
  } local;
  socklen_t size = sizeof local;
  if (socket == NULL || getsockname(socket->descriptor, &local.any, &size) != 0) return NULL;
  bool v4 = local.any.sa_family == AF_INET;
  char text[INET6_ADDRSTRLEN];
  const void *address = v4 ? (const void *)&local.v4.sin_addr : (const void *)&local.v6.sin6_addr;
  if (inet_ntop(local.any.sa_family, address, text, sizeof text) == NULL ||
      napi_create_string_latin1(env, text, NAPI_AUTO_LENGTH, &address_value) != napi_ok ||
      napi_create_object(env, &result) != napi_ok) {
    return NULL;
  }
  napi_value port = make_integer(env, ntohs(v4 ? local.v4.sin_port : local.v6.sin6_port));
  const napi_property_descriptor members[] = {
      {"address", NULL, NULL, NULL, NULL, address_value, napi_enumerable, NULL},
      {"port", NULL, NULL, NULL, NULL, port, napi_enumerable, NULL},
  };
  return napi_define_properties(env, result, 2, members) == napi_ok ? result : NULL;
}
