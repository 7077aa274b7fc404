// No read may hold a worker, and no endless wait may hold a thread of the pool, which the OS
// process joins when it exits. So a file is read on the worker only from the page cache, and
// otherwise on the pool; anything else is read on the worker, when it is ready.
#include "sched/io/conduit.h"

#include "sched/io/request.h"

#include <errno.h>
#include <poll.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
  READ_BYTES = 64 << 10,
  POOL_READ_BYTES = 512 << 10,
  MOST_READS = 8, // in one try
};

// Writing

static ssize_t write_some(hd_conduit *conduit, const struct iovec *parts, size_t count) {
  int descriptor = conduit->port.descriptor;
  bool is_simple = conduit->kind == HD_CONDUIT_SOCKET && count == 1;
  ssize_t written = is_simple ? send(descriptor, parts->iov_base, parts->iov_len, 0)
                              : writev(descriptor, parts, (int)count);
  if (written < 0 && errno != EAGAIN) conduit->write_error = errno;
  if (written < 0) hd_port_is_not(&conduit->port, HD_SIGN_WRITABLE);
  return written;
}

static void flush(hd_port *port) {
  hd_conduit *conduit = (hd_conduit *)port;
  if (!conduit->output.length) return;
  while (hd_conduit_unsent(conduit) && hd_port_may_be(port, HD_SIGN_WRITABLE)) {
    struct iovec rest = {conduit->output.bytes + conduit->sent, hd_conduit_unsent(conduit)};
    ssize_t written = write_some(conduit, &rest, 1);
    if (written < 0) break;
    conduit->sent += (size_t)written;
  }
  if (hd_conduit_unsent(conduit) && !conduit->write_error) return;
  hd_buffer_free(&conduit->output);
  conduit->sent = 0;
}

static void keep_rest(hd_conduit *conduit, const struct iovec *parts, size_t count,
                      size_t skipped) {
  for (size_t i = 0; i < count; i++) {
    size_t start = skipped < parts[i].iov_len ? skipped : parts[i].iov_len;
    skipped -= start;
    if (start < parts[i].iov_len)
      hd_buffer_append(&conduit->output, (char *)parts[i].iov_base + start,
                       parts[i].iov_len - start);
  }
}

hd_value hd_conduit_write(hd_attempt *attempt, const struct iovec *parts, size_t count) {
  hd_conduit *conduit = hd_attempt_conduit(attempt);
  flush(attempt->port);
  if (hd_conduit_unsent(conduit) || !hd_attempt_commit(attempt)) return HD_SUSPEND;
  size_t length = 0;
  for (size_t i = 0; i < count; i++) length += parts[i].iov_len;
  ssize_t written = length && !conduit->write_error ? write_some(conduit, parts, count) : 0;
  attempt->fuel += HD_SYSTEM_CALL_FUEL + length / 16;
  if (!conduit->write_error && written < (ssize_t)length) {
    keep_rest(conduit, parts, count, written > 0 ? (size_t)written : 0);
    conduit->write_error = hd_port_arm(attempt->worker, attempt->port, HD_SIGN_WRITABLE);
    flush(attempt->port);
  }
  if (conduit->write_error) return hd_attempt_fail(attempt, "%s", strerror(conduit->write_error));
  return hd_attempt_give(attempt, hd_int((int64_t)hd_conduit_unsent(conduit)));
}

// Beginning and end

static void close_descriptor(const hd_conduit *conduit) {
  if (conduit->port.descriptor != STDIN_FILENO) close(conduit->port.descriptor);
}

// A peer must not take a stream that was cut short for a whole one, so it gets a reset.
static void close_conduit(hd_port *port) {
  hd_conduit *conduit = (hd_conduit *)port;
  if (conduit->kind == HD_CONDUIT_SOCKET && hd_conduit_unsent(conduit))
    setsockopt(port->descriptor, SOL_SOCKET, SO_LINGER, &(struct linger){1, 0},
               sizeof(struct linger));
  if (!conduit->is_filling) close_descriptor(conduit);
  if (conduit->decoder) conduit->decoder->free(conduit->decoder);
  hd_buffer_free(&conduit->input);
  hd_buffer_free(&conduit->output);
  conduit->taken = conduit->sent = 0;
}

static const hd_port_class conduit_class = {HD_PORT_EXTERNAL("Conn"), close_conduit, flush};

hd_conduit *hd_conduit_new(int descriptor, hd_conduit_kind kind, const char *name) {
  size_t name_bytes = strlen(name) + 1;
  hd_conduit *conduit = hd_memory_zeroed(1, sizeof *conduit + name_bytes);
  hd_port_init(&conduit->port, &conduit_class, descriptor, memcpy(conduit->name, name, name_bytes));
  conduit->kind = kind;
  conduit->port.is_polled = kind != HD_CONDUIT_FILE;
  return conduit;
}

// epoll refuses what is always ready: a file, a folder, and a device such as /dev/null.
hd_conduit_kind hd_conduit_kind_of(int descriptor) {
  struct stat status;
  if (fstat(descriptor, &status)) return HD_CONDUIT_FILE;
  if (!S_ISCHR(status.st_mode))
    return S_ISFIFO(status.st_mode) || S_ISSOCK(status.st_mode) ? HD_CONDUIT_PIPE : HD_CONDUIT_FILE;
  int set = epoll_create1(EPOLL_CLOEXEC);
  bool is_refused =
      epoll_ctl(set, EPOLL_CTL_ADD, descriptor, &(struct epoll_event){EPOLLIN}) && errno == EPERM;
  if (set >= 0) close(set);
  return is_refused ? HD_CONDUIT_FILE : HD_CONDUIT_PIPE;
}

// Reading

static hd_bytes unread_of(const hd_conduit *conduit) {
  const hd_buffer *input = &conduit->input;
  return (hd_bytes){input->bytes ? input->bytes + conduit->taken : "",
                    input->length - conduit->taken};
}

// A conduit with no buffer borrows its worker's.
static char *make_room(hd_worker *worker, hd_conduit *conduit, size_t bytes) {
  hd_buffer *input = &conduit->input;
  if (!input->bytes) {
    *input = worker->spare_input;
    worker->spare_input = (hd_buffer){0};
  }
  hd_bytes unread = unread_of(conduit);
  if (conduit->taken && conduit->taken >= unread.length) {
    memmove(input->bytes, unread.bytes, unread.length);
    input->length = unread.length;
    conduit->taken = 0;
  }
  return hd_buffer_reserve(input, bytes);
}

// There may be very many sockets, so one that has a few bytes left moves them to a small buffer.
static void give_back_room(hd_worker *worker, hd_conduit *conduit) {
  hd_buffer large = conduit->input;
  hd_bytes unread = unread_of(conduit);
  if (unread.length && (conduit->kind != HD_CONDUIT_SOCKET || large.capacity < READ_BYTES ||
                        unread.length > READ_BYTES / 4))
    return;
  conduit->input = (hd_buffer){0};
  conduit->taken = 0;
  if (unread.length) hd_buffer_append(&conduit->input, unread.bytes, unread.length);
  if (!worker->spare_input.bytes && large.capacity >= READ_BYTES &&
      large.capacity <= 2 * READ_BYTES)
    worker->spare_input = (hd_buffer){large.bytes, 0, large.capacity};
  else
    free(large.bytes);
}

// `count` bytes have been put after the input's end, or it is minus an errno.
static void note_read(hd_conduit *conduit, ssize_t count) {
  if (count > 0) conduit->input.length += (size_t)count;
  conduit->is_at_end = count == 0;
  if (count < 0) conduit->read_error = (int)-count;
}

typedef struct {
  hd_request request;
  hd_conduit *conduit; // counted
  ssize_t count;       // or minus an errno
  char bytes[POOL_READ_BYTES];
} filling;

static void read_on_pool(hd_request *request) {
  filling *job = (filling *)request;
  job->count = read(job->conduit->port.descriptor, job->bytes, sizeof job->bytes);
  if (job->count < 0) job->count = -errno;
}

static hd_value conclude_filling(hd_request *request, hd_heap *heap) {
  (void)heap;
  filling *job = (filling *)request;
  hd_conduit *conduit = job->conduit;
  hd_lock_acquire(&conduit->port.lock, request->worker->is_alone);
  conduit->is_filling = false;
  if (conduit->port.is_closed) {
    close_descriptor(conduit);
  } else {
    if (job->count > 0)
      memcpy(make_room(request->worker, conduit, (size_t)job->count), job->bytes,
             (size_t)job->count);
    note_read(conduit, job->count);
    hd_port_retry(request->worker, &conduit->port);
  }
  hd_lock_release(&conduit->port.lock);
  hd_external_release(&conduit->port.pinned.external);
  free(job);
  return HD_UNIT;
}

static void fill_on_pool(hd_worker *worker, hd_conduit *conduit) {
  static const hd_request_class filling_class = {read_on_pool, conclude_filling};
  filling *job = hd_memory_allocate(sizeof *job);
  hd_external_retain(&conduit->port.pinned.external);
  job->conduit = conduit;
  conduit->is_filling = true;
  hd_request_start(worker, &job->request, &filling_class);
}

// Some kernels answer RWF_NOWAIT with a false end, so a file's end is checked against its size.
static bool fill_from_cache(hd_worker *worker, hd_conduit *conduit) {
  int descriptor = conduit->port.descriptor;
  struct iovec room = {make_room(worker, conduit, READ_BYTES), READ_BYTES};
  ssize_t count = preadv2(descriptor, &room, 1, -1, RWF_NOWAIT);
  struct stat status;
  if (count < 0 || (count == 0 && !fstat(descriptor, &status) &&
                    lseek(descriptor, 0, SEEK_CUR) < status.st_size))
    return false;
  note_read(conduit, count);
  return true;
}

// A pipe may be shared with a shell, which must find it as it left it, and so it may be blocking.
static ssize_t read_some(const hd_conduit *conduit, char *room) {
  int descriptor = conduit->port.descriptor;
  if (conduit->kind == HD_CONDUIT_PIPE && poll(&(struct pollfd){descriptor, POLLIN}, 1, 0) <= 0)
    return -EAGAIN;
  ssize_t count = conduit->kind == HD_CONDUIT_SOCKET ? recv(descriptor, room, READ_BYTES, 0)
                                                     : read(descriptor, room, READ_BYTES);
  return count < 0 ? -errno : count;
}

// A socket that gives less than was asked has no more, which saves the call that would say so.
static bool fill_if_ready(hd_worker *worker, hd_conduit *conduit) {
  ssize_t count = read_some(conduit, make_room(worker, conduit, READ_BYTES));
  if (count == -EAGAIN || (conduit->kind == HD_CONDUIT_SOCKET && count < READ_BYTES))
    hd_port_is_not(&conduit->port, HD_SIGN_READABLE);
  if (count != -EAGAIN) note_read(conduit, count);
  return count != -EAGAIN;
}

// False if the operation must wait. One that has had its share waits although it need not.
static bool fill(hd_attempt *attempt, bool has_had_share) {
  hd_conduit *conduit = hd_attempt_conduit(attempt);
  if (conduit->is_filling || !hd_port_may_be(attempt->port, HD_SIGN_READABLE)) return false;
  attempt->fuel += HD_SYSTEM_CALL_FUEL;
  if (conduit->kind == HD_CONDUIT_FILE) {
    if (!has_had_share && fill_from_cache(attempt->worker, conduit)) return true;
    fill_on_pool(attempt->worker, conduit);
    return false;
  }
  if (!has_had_share) return fill_if_ready(attempt->worker, conduit);
  hd_port_look_again(attempt->port);
  return false;
}

hd_value hd_conduit_read(hd_attempt *attempt, hd_taker *taker) {
  hd_conduit *conduit = hd_attempt_conduit(attempt);
  hd_value result;
  int reads = 0;
  do {
    result = taker(attempt, unread_of(conduit));
    if (result == HD_SUSPEND && conduit->read_error)
      result = hd_attempt_fail(attempt, "%s", strerror(conduit->read_error));
  } while (result == HD_SUSPEND && !attempt->is_lost && fill(attempt, reads++ == MOST_READS));
  give_back_room(attempt->worker, conduit);
  return result;
}
