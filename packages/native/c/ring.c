// Reads or writes many sockets with one system call, through io_uring.
//
// No transfer waits for its peer, so each has completed when the call returns, and nothing is ever in flight.
#include "native.h"

#include <errno.h>
#include <linux/io_uring.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

// Older headers lack this flag. A kernel before 5.18 refuses it, and so has no ring here.
#define SETUP_SUBMIT_ALL (1U << 7)

struct Ring {
  int descriptor;
  struct io_uring_params layout;
  char *queues; // The two queues share this mapping.
  size_t queues_size;
  struct io_uring_sqe *entries;
};

static void *map(int descriptor, size_t size, off_t offset) {
  return mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, descriptor, offset);
}

static uint32_t *field(const Ring *ring, uint32_t offset) { return (uint32_t *)(void *)(ring->queues + offset); }

void ring_close(Loop *loop) {
  Ring *ring = loop->ring;
  if (ring == NULL) return;
  if (ring->queues != MAP_FAILED) munmap(ring->queues, ring->queues_size);
  if (ring->entries != MAP_FAILED) munmap(ring->entries, BATCH_SIZE * sizeof *ring->entries);
  close(ring->descriptor);
  free(ring);
  loop->ring = NULL;
}

void ring_open(Loop *loop) {
  Ring *ring = calloc(1, sizeof *ring);
  if (ring == NULL) return;
  struct io_uring_params *layout = &ring->layout;
  layout->flags = SETUP_SUBMIT_ALL;
  ring->descriptor = (int)syscall(SYS_io_uring_setup, BATCH_SIZE, layout);
  if (ring->descriptor < 0) {
    free(ring);
    return;
  }
  size_t submissions_end = layout->sq_off.array + layout->sq_entries * sizeof(uint32_t);
  size_t completions_end = layout->cq_off.cqes + layout->cq_entries * sizeof(struct io_uring_cqe);
  ring->queues_size = submissions_end > completions_end ? submissions_end : completions_end;
  ring->queues = map(ring->descriptor, ring->queues_size, IORING_OFF_SQ_RING);
  ring->entries = map(ring->descriptor, BATCH_SIZE * sizeof *ring->entries, IORING_OFF_SQES);
  loop->ring = ring;
  if (ring->queues == MAP_FAILED || ring->entries == MAP_FAILED) {
    ring_close(loop);
    return;
  }
  for (uint32_t slot = 0; slot < BATCH_SIZE; slot++) field(ring, layout->sq_off.array)[slot] = slot;
}

static long enter(const Ring *ring, uint32_t to_submit, uint32_t to_complete) {
  return syscall(SYS_io_uring_enter, ring->descriptor, to_submit, to_complete, IORING_ENTER_GETEVENTS, NULL, 0);
}

// Gives how many of the transfers, from the first, the kernel has taken. The rest are withdrawn.
static uint32_t submit(Loop *loop, bool reading, const Transfer *transfers, uint32_t count) {
  Ring *ring = loop->ring;
  uint32_t *tail = field(ring, ring->layout.sq_off.tail), first = *tail;
  for (uint32_t index = 0; index < count; index++) {
    ring->entries[(first + index) % BATCH_SIZE] = (struct io_uring_sqe){
        .opcode = reading ? IORING_OP_RECV : IORING_OP_SEND,
        .fd = transfers[index].socket,
        .addr = (uintptr_t)(loop->scratch + transfers[index].offset),
        .len = (uint32_t)transfers[index].size,
        .msg_flags = reading ? MSG_DONTWAIT : MSG_DONTWAIT | MSG_NOSIGNAL,
        .user_data = index,
    };
  }
  __atomic_store_n(tail, first + count, __ATOMIC_RELEASE);
  enter(ring, count, 0);
  *tail = __atomic_load_n(field(ring, ring->layout.sq_off.head), __ATOMIC_ACQUIRE);
  return *tail - first;
}

// Takes the results of `count` transfers. False if the ring has broken first.
static bool complete(const Ring *ring, Transfer *transfers, uint32_t count) {
  const struct io_cqring_offsets *at = &ring->layout.cq_off;
  const struct io_uring_cqe *completions = (const void *)(ring->queues + at->cqes);
  uint32_t *head = field(ring, at->head);
  while (count > 0) {
    if (*head == __atomic_load_n(field(ring, at->tail), __ATOMIC_ACQUIRE)) {
      if (enter(ring, 0, count) < 0 && errno != EINTR) return false;
      continue;
    }
    const struct io_uring_cqe *done = &completions[*head % ring->layout.cq_entries];
    transfers[done->user_data].size = io_result(done->res, -done->res);
    __atomic_store_n(head, *head + 1, __ATOMIC_RELEASE);
    count--;
  }
  return true;
}

void ring_run(Loop *loop, bool reading, Transfer *transfers, uint32_t count) {
  uint32_t taken = loop->ring == NULL ? 0 : submit(loop, reading, transfers, count);
  // One that was taken has failed unless it says otherwise. One that was not can be tried again.
  for (uint32_t index = 0; index < count; index++) {
    transfers[index].size = index < taken ? RESULT_FAILED : RESULT_WOULD_BLOCK;
  }
  if (taken > 0 && !complete(loop->ring, transfers, taken)) ring_close(loop);
}
