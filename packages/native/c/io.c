// Reading and writing. Each call is one system call that does not wait for the peer, and gives its count.
#include "native.h"

#include <errno.h>
#include <signal.h>
#include <sys/sendfile.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <time.h>

#define MAX_SAFE_INTEGER ((INT64_C(1) << 53) - 1)

// Linux moves less than 2 GiB in a call, so every count fits.
int32_t io_result(ssize_t count, int error) {
  if (count >= 0) return (int32_t)count;
  return error == EAGAIN || error == EINTR ? RESULT_WOULD_BLOCK : RESULT_FAILED;
}

static napi_value make_result(napi_env env, ssize_t count, int error) {
  return make_integer(env, io_result(count, error));
}

// read(id, target)
napi_value js_read(napi_env env, napi_callback_info info) {
  size_t count = 2, size;
  napi_value arguments[2];
  void *target;
  Socket *socket = get_socket(env, info, &count, arguments);
  if (socket == NULL || !get_bytes(env, arguments[1], &target, &size)) return NULL;
  // With no room, a count of 0 would pass for a FIN.
  if (size == 0) return make_integer(env, RESULT_WOULD_BLOCK);
  ssize_t received = recv(socket->descriptor, target, size, MSG_DONTWAIT);
  return make_result(env, received, errno);
}

// write(id, ...pieces). They are arguments, and not an array, since reading an array could run a getter.
napi_value js_write(napi_env env, napi_callback_info info) {
  size_t count = 1 + MAX_PIECES, used = 0, text_size = 0;
  napi_value arguments[1 + MAX_PIECES];
  struct iovec pieces[MAX_PIECES];
  Socket *socket = get_socket(env, info, &count, arguments);
  if (socket == NULL) return NULL;
  // Node-API ends text with a NUL, which takes the last byte. Text that fills the rest may have been cut.
  while (used + 1 < count && used < MAX_PIECES && text_size < SCRATCH_SIZE - 1) {
    struct iovec *piece = &pieces[used];
    napi_value value = arguments[++used];
    char *text = socket->loop->scratch + text_size;
    if (napi_get_value_string_latin1(env, value, text, SCRATCH_SIZE - text_size, &piece->iov_len) == napi_ok) {
      piece->iov_base = text;
      text_size += piece->iov_len;
    } else if (!get_bytes(env, value, &piece->iov_base, &piece->iov_len)) {
      return NULL;
    }
  }
  const int flags = MSG_DONTWAIT | MSG_NOSIGNAL;
  const struct msghdr message = {.msg_iov = pieces, .msg_iovlen = used};
  ssize_t sent = used == 1 ? send(socket->descriptor, pieces[0].iov_base, pieces[0].iov_len, flags)
                           : sendmsg(socket->descriptor, &message, flags);
  return make_result(env, sent, errno);
}

// sendfile has no MSG_NOSIGNAL. Node ignores SIGPIPE, but only until a program has listened for it and stopped.
static ssize_t send_file_quietly(int socket, int file, off_t offset, size_t size, int *error) {
  sigset_t pipe_signal, before;
  sigemptyset(&pipe_signal);
  sigaddset(&pipe_signal, SIGPIPE);
  pthread_sigmask(SIG_BLOCK, &pipe_signal, &before);
  ssize_t sent = sendfile(socket, file, &offset, size);
  *error = errno;
  // The signal also comes with a short count, when the peer leaves during the call.
  if (sent != (ssize_t)size) sigtimedwait(&pipe_signal, NULL, &(struct timespec){0});
  pthread_sigmask(SIG_SETMASK, &before, NULL);
  return sent;
}

// sendFile(id, descriptor or snapshot, offset, size). The file is only read, and its own position does not move.
napi_value js_send_file(napi_env env, napi_callback_info info) {
  size_t count = 4;
  napi_value arguments[4];
  Socket *socket = get_socket(env, info, &count, arguments);
  if (socket == NULL) return NULL;
  int64_t file = snapshot_descriptor(env, arguments[1]), offset, size;
  if ((file < 0 && !get_integer(env, arguments[1], INT32_MAX, &file)) ||
      !get_integer(env, arguments[2], MAX_SAFE_INTEGER, &offset) ||
      !get_integer(env, arguments[3], INT32_MAX, &size)) {
    return NULL;
  }
  struct stat status;
  if (fstat((int)file, &status) != 0 || !S_ISREG(status.st_mode)) return make_integer(env, RESULT_FAILED);
  int error;
  ssize_t sent = send_file_quietly(socket->descriptor, (int)file, offset, (size_t)size, &error);
  // Nothing to send means that the file has shrunk.
  return sent == 0 && size > 0 ? make_integer(env, RESULT_FAILED) : make_result(env, sent, error);
}
