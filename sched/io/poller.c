#include "sched/io/poller.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

void hd_pinned_release(hd_pinned *pinned) {
  if (atomic_fetch_sub(&pinned->pins, 1) == 1) free(pinned);
}

static void destroy_poller(hd_external *external) {
  hd_poller *poller = (hd_poller *)external;
  close(poller->descriptor);
  free(poller);
}

static const hd_external_class poller_class = {"Poller", destroy_poller};

hd_poller *hd_poller_open(uv_loop_t *loop) {
  int descriptor = epoll_create1(EPOLL_CLOEXEC);
  if (descriptor < 0) return NULL;
  if (epoll_ctl(descriptor, EPOLL_CTL_ADD, uv_backend_fd(loop), &(struct epoll_event){EPOLLIN})) {
    close(descriptor);
    return NULL;
  }
  hd_poller *poller = hd_memory_zeroed(1, sizeof *poller);
  hd_external_init(&poller->external, &poller_class);
  poller->descriptor = descriptor;
  poller->loop = loop;
  return poller;
}

static void release_retired(hd_poller *poller, bool is_closing) {
  hd_lock_acquire(&poller->lock, false);
  hd_buffer retired = poller->retired;
  poller->retired = (hd_buffer){0};
  poller->is_closed = is_closing;
  hd_lock_release(&poller->lock);
  for (size_t at = 0; at < retired.length; at += sizeof(void *)) {
    void *pinned;
    memcpy(&pinned, retired.bytes + at, sizeof pinned);
    hd_pinned_release(pinned);
    poller->watched--;
  }
  hd_buffer_free(&retired);
}

void hd_poller_close(hd_poller *poller) {
  release_retired(poller, true);
  hd_external_release(&poller->external);
}

void hd_poller_finish_batch(hd_poller *poller) {
  poller->event_count = 0;
  release_retired(poller, false);
}

static int control(hd_poller *poller, int action, int descriptor, uint32_t events, void *pinned) {
  struct epoll_event event = {events | EPOLLET, {pinned}};
  return epoll_ctl(poller->descriptor, action, descriptor, &event) ? errno : 0;
}

int hd_poller_add(hd_poller *poller, int descriptor, uint32_t events, hd_pinned *pinned) {
  int error = control(poller, EPOLL_CTL_ADD, descriptor, events, pinned);
  if (error) return error;
  atomic_fetch_add(&pinned->pins, 1);
  hd_external_retain(&poller->external);
  // libuv tells the kernel of its own descriptors only as its loop turns.
  if (!poller->watched++) uv_run(poller->loop, UV_RUN_NOWAIT);
  return 0;
}

int hd_poller_change(hd_poller *poller, int descriptor, uint32_t events, hd_pinned *pinned) {
  return control(poller, EPOLL_CTL_MOD, descriptor, events, pinned);
}

// Closing would not be enough: a child that is being started, or a host, may have a duplicate.
void hd_poller_remove(hd_poller *poller, int descriptor, hd_pinned *pinned) {
  control(poller, EPOLL_CTL_DEL, descriptor, 0, NULL);
  hd_lock_acquire(&poller->lock, false);
  bool is_closed = poller->is_closed;
  if (!is_closed) hd_buffer_append(&poller->retired, &pinned, sizeof(void *));
  hd_lock_release(&poller->lock);
  if (is_closed) hd_pinned_release(pinned);
  hd_external_release(&poller->external);
}

void hd_poller_turn(hd_poller *poller, bool may_sleep) {
  if (!poller->watched) {
    uv_run(poller->loop, may_sleep ? UV_RUN_ONCE : UV_RUN_NOWAIT);
    return;
  }
  if (poller->event_count) return;
  int count = epoll_wait(poller->descriptor, poller->events, HD_POLLER_BATCH, may_sleep ? -1 : 0);
  for (int i = 0; i < count; i++)
    if (!poller->events[i].data.ptr) uv_run(poller->loop, UV_RUN_NOWAIT);
  poller->event_count = count > 0 ? count : 0;
}
