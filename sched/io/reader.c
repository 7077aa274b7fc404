// No read may hold a worker, and no endless wait may hold a thread of the pool, which the OS
// process joins when it exits. So a file is read on the worker only from the page cache, and
// otherwise on the pool; a pipe or a terminal is read on the worker, once the loop says that it is
// ready.
#include "sched/io/reader.h"

#include "runtime/data.h"
#include "sched/io/request.h"
#include "sched/task.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <unistd.h>

enum { READ_BYTES = 64 << 10, POOL_READ_BYTES = 512 << 10, READ_FUEL = 512 };

struct hd_reader {
  hd_external external;
  hd_lock lock;
  int descriptor; // -1 once it is closed
  bool is_file, is_at_end, is_closed;
  int error;
  hd_buffer buffer;
  size_t taken;    // bytes at the start of the buffer
  size_t searched; // bytes after those that are known to hold no line end
  size_t lines;    // taken so far
  hd_request *filling;
  char name[];
};

typedef struct {
  hd_request request;
  hd_reader *reader; // counted
  uv_poll_t poll;
  ssize_t count; // or minus an errno
  char bytes[];
} fill;

static hd_reader *reader_of(hd_value handle) { return (hd_reader *)hd_handle_external(handle); }
static size_t unread_bytes(const hd_reader *reader) {
  return reader->buffer.length - reader->taken;
}

static void close_descriptor(hd_reader *reader) {
  if (reader->descriptor > STDIN_FILENO) close(reader->descriptor);
  reader->descriptor = -1;
}

static void destroy_reader(hd_external *external) {
  hd_reader *reader = (hd_reader *)external;
  close_descriptor(reader);
  hd_buffer_free(&reader->buffer);
  free(reader);
}

static size_t weigh_reader(const hd_external *external) {
  (void)external;
  return READ_BYTES;
}

static const hd_external_class reader_class = {"Reader", destroy_reader, weigh_reader};

hd_reader *hd_reader_new(int descriptor, const char *name) {
  size_t name_bytes = strlen(name) + 1;
  hd_reader *reader = hd_memory_zeroed(1, sizeof *reader + name_bytes);
  hd_external_init(&reader->external, &reader_class);
  memcpy(reader->name, name, name_bytes);
  reader->descriptor = descriptor;
  struct stat status;
  reader->is_file =
      !fstat(descriptor, &status) && (S_ISREG(status.st_mode) || S_ISBLK(status.st_mode));
  return reader;
}

void hd_reader_release(hd_reader *reader) { hd_external_release(&reader->external); }

hd_value hd_reader_handle(hd_reader *reader, hd_heap *heap) {
  return hd_heap_handle(heap, HD_KIND_HANDLE, &reader->external);
}

static char *make_room(hd_reader *reader, size_t bytes) {
  hd_buffer *buffer = &reader->buffer;
  if (reader->taken && reader->taken >= unread_bytes(reader)) {
    memmove(buffer->bytes, buffer->bytes + reader->taken, unread_bytes(reader));
    buffer->length -= reader->taken;
    reader->taken = 0;
  }
  return hd_buffer_reserve(buffer, bytes);
}

// `count` bytes have been put after the buffer's end, or it is minus an errno.
static void note_read(hd_reader *reader, ssize_t count) {
  if (count > 0) reader->buffer.length += (size_t)count;
  reader->is_at_end = count == 0;
  if (count < 0 && count != -EAGAIN && count != -EINTR) reader->error = (int)-count;
}

// False if that would block.
static bool read_now(hd_reader *reader) {
  if (!reader->is_file && poll(&(struct pollfd){reader->descriptor, POLLIN}, 1, 0) <= 0)
    return false;
  struct iovec room = {make_room(reader, READ_BYTES), READ_BYTES};
  ssize_t count = reader->is_file ? preadv2(reader->descriptor, &room, 1, -1, RWF_NOWAIT)
                                  : read(reader->descriptor, room.iov_base, room.iov_len);
  // Some kernels answer RWF_NOWAIT with a false end, so a file's end is checked against its size.
  struct stat status;
  if (reader->is_file && count == 0 && !fstat(reader->descriptor, &status) &&
      lseek(reader->descriptor, 0, SEEK_CUR) < status.st_size)
    return false;
  if (count < 0 && (reader->is_file || errno == EAGAIN)) return false;
  note_read(reader, count < 0 ? -errno : count);
  return true;
}

static void read_on_pool(hd_request *request) {
  fill *job = (fill *)request;
  job->count = read(job->reader->descriptor, job->bytes, POOL_READ_BYTES);
  if (job->count < 0) job->count = -errno;
}

static hd_value conclude_fill(hd_request *request, hd_heap *heap) {
  (void)heap;
  fill *job = (fill *)request;
  hd_reader *reader = job->reader;
  hd_lock_acquire(&reader->lock, request->worker->is_alone);
  reader->filling = NULL;
  if (reader->is_closed) {
    close_descriptor(reader);
  } else if (reader->is_file) {
    if (job->count > 0)
      memcpy(make_room(reader, (size_t)job->count), job->bytes, (size_t)job->count);
    note_read(reader, job->count);
  }
  hd_lock_release(&reader->lock);
  hd_reader_release(reader);
  free(job);
  return HD_UNIT;
}

static void on_poll_closed(uv_handle_t *poll) {
  hd_request_finish(&HD_CONTAINER(poll, fill, poll)->request);
}

// An error is left for the read to find, which can name it.
static void on_readable(uv_poll_t *poll, int status, int events) {
  (void)status, (void)events;
  if (!uv_is_closing((uv_handle_t *)poll)) uv_close((uv_handle_t *)poll, on_poll_closed);
}

static void abort_poll(hd_request *request, bool is_forced) {
  fill *job = (fill *)request;
  hd_lock_acquire(&job->reader->lock, request->worker->is_alone);
  bool is_unwanted = job->reader->is_closed;
  hd_lock_release(&job->reader->lock);
  if (is_unwanted || is_forced) on_readable(&job->poll, 0, 0);
}

static const hd_request_class pool_fill = {read_on_pool, conclude_fill};
static const hd_request_class poll_fill = {NULL, conclude_fill, abort_poll};

// libuv makes the descriptor non-blocking, and a shell that shares it would not expect that.
static int start_poll(hd_worker *worker, fill *job, int descriptor) {
  int flags = fcntl(descriptor, F_GETFL);
  int error = uv_poll_init(&worker->loop, &job->poll, descriptor);
  fcntl(descriptor, F_SETFL, flags);
  if (!error) uv_poll_start(&job->poll, UV_READABLE, on_readable);
  return error;
}

static hd_value settled_promise(hd_machine *machine) {
  hd_task *promise = hd_promise_new();
  hd_promise_settle(hd_process_of(machine)->worker, promise, HD_OUTCOME_OK, (hd_message){HD_UNIT});
  return hd_heap_handle(&machine->heap, HD_KIND_HANDLE, &promise->external);
}

static hd_value begin_fill(hd_machine *machine, hd_reader *reader) {
  if (reader->filling) return hd_task_handle(reader->filling->promise, &machine->heap);
  machine->fuel -= READ_FUEL;
  if (reader->is_at_end || reader->error || read_now(reader)) return settled_promise(machine);
  fill *job = hd_memory_allocate(sizeof *job + (reader->is_file ? POOL_READ_BYTES : 0));
  int error =
      reader->is_file ? 0 : start_poll(hd_process_of(machine)->worker, job, reader->descriptor);
  if (error) {
    free(job);
    reader->error = -error;
    return settled_promise(machine);
  }
  hd_external_retain(&reader->external);
  job->reader = reader;
  reader->filling = &job->request;
  return hd_request_begin(machine, &job->request, reader->is_file ? &pool_fill : &poll_fill);
}

static hd_value fill_locked(hd_machine *machine, hd_reader *reader) {
  hd_request_warn_if_simulated(hd_process_of(machine)->worker);
  if (reader->is_closed)
    return hd_machine_fail(machine, "io", "cannot read %s: it has been closed", reader->name);
  if (reader->error)
    return hd_machine_fail(machine, "io", "cannot read %s: %s", reader->name,
                           strerror(reader->error));
  if (reader->is_at_end && !unread_bytes(reader)) return hd_nothing();
  if (!hd_machine_afford(machine, unread_bytes(reader))) return HD_SUSPEND;
  return hd_just_new(&machine->heap, begin_fill(machine, reader));
}

static bool starts_with(hd_bytes text, const char *prefix) {
  return text.length >= strlen(prefix) && !memcmp(text.bytes, prefix, strlen(prefix));
}

static hd_value line_locked(hd_machine *machine, hd_reader *reader) {
  size_t unread = unread_bytes(reader);
  if (!unread) return hd_nothing();
  hd_bytes line = {reader->buffer.bytes + reader->taken, unread};
  if (!reader->lines && (starts_with(line, "\xFF\xFE") || starts_with(line, "\xFE\xFF")))
    return hd_machine_fail(
        machine, "io", "cannot read the lines of %s: it is UTF-16; save it as UTF-8", reader->name);
  const char *end = memchr(line.bytes + reader->searched, '\n', unread - reader->searched);
  if (end) line.length = (size_t)(end - line.bytes);
  if (line.length > HD_MAX_LINE_BYTES)
    return hd_machine_fail(machine, "io", "line %zu of %s is longer than the limit of %d MiB",
                           reader->lines + 1, reader->name, HD_MAX_LINE_BYTES >> 20);
  reader->searched = unread;
  if (!end && !reader->is_at_end) return hd_nothing();

  reader->searched = 0;
  reader->taken += line.length + (end != NULL);
  if (!reader->lines++ && starts_with(line, "\xEF\xBB\xBF")) {
    line = (hd_bytes){line.bytes + 3, line.length - 3};
    if (!end && !line.length) return hd_nothing();
  }
  if (line.length && line.bytes[line.length - 1] == '\r') line.length--;
  hd_machine_charge(machine, line.length);
  return hd_just_new(&machine->heap, hd_string_new(&machine->heap, line.bytes, line.length));
}

static hd_value rest_locked(hd_machine *machine, hd_reader *reader) {
  size_t unread = unread_bytes(reader);
  if (!reader->is_at_end || !unread) return hd_nothing();
  hd_value text = hd_string_new(&machine->heap, reader->buffer.bytes + reader->taken, unread);
  hd_machine_charge(machine, unread);
  hd_buffer_free(&reader->buffer);
  reader->taken = reader->searched = 0;
  return hd_just_new(&machine->heap, text);
}

// A read that is under way needs the descriptor, and closes it when it is over.
static hd_value close_locked(hd_machine *machine, hd_reader *reader) {
  (void)machine;
  reader->is_closed = true;
  hd_buffer_free(&reader->buffer);
  reader->taken = reader->searched = 0;
  if (reader->filling) {
    atomic_store(&reader->filling->worker->has_orphans, true);
    uv_async_send(&reader->filling->worker->bell);
  } else {
    close_descriptor(reader);
  }
  return HD_UNIT;
}

static inline hd_value with_lock(hd_machine *machine, hd_value handle,
                                 hd_value (*action)(hd_machine *, hd_reader *)) {
  hd_reader *reader = reader_of(handle);
  hd_lock_acquire(&reader->lock, hd_process_of(machine)->worker->is_alone);
  hd_value result = action(machine, reader);
  hd_lock_release(&reader->lock);
  return result;
}

HD_PRIMITIVE(reader_fill) { return with_lock(machine, arguments[0], fill_locked); }

HD_PRIMITIVE(reader_line) { return with_lock(machine, arguments[0], line_locked); }

HD_PRIMITIVE(reader_rest) { return with_lock(machine, arguments[0], rest_locked); }

HD_PRIMITIVE(reader_close) { return with_lock(machine, arguments[0], close_locked); }

HD_PRIMITIVE(reader_input) {
  hd_reader *reader = hd_process_of(machine)->worker->scheduler->input;
  hd_external_retain(&reader->external);
  return hd_reader_handle(reader, &machine->heap);
}

const hd_primitive hd_reader_primitives[] = {
    {"readerInput", "() ~> reader", 0, HD_EFFECTFUL, reader_input, "Standard input."},
    {"readerLine", "(reader) ~> Maybe(String)", 1, HD_EFFECTFUL, reader_line,
     "Takes a line without its end, if a whole one has been read."},
    {"readerRest", "(reader) ~> Maybe(String)", 1, HD_EFFECTFUL, reader_rest,
     "Takes all that is left, if there is some and the end has been read."},
    {"readerFill", "(reader) ~> Maybe(Task(()))", 1, HD_EFFECTFUL, reader_fill,
     "A task after which there may be more to take, or Nothing if there never will be."},
    {"readerClose", "(reader) ~> ()", 1, HD_EFFECTFUL, reader_close,
     "Frees the descriptor and the buffer."},
    {0},
};
