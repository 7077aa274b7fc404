#include "sched/io/transfer.h"

#include "sched/io/conduit.h"

#include <sys/socket.h>

// A stranger may hold thousands of connections, and each may hold a line that has yet to end.
enum { LONGEST_LINE = 64 << 20, LONGEST_SOCKET_LINE = 1 << 20 };

static hd_value give_end(hd_attempt *attempt) {
  return hd_attempt_commit(attempt) ? hd_attempt_give(attempt, hd_nothing()) : HD_SUSPEND;
}

// Gives the text, and passes over `used` bytes.
static hd_value give_text(hd_attempt *attempt, hd_bytes text, size_t used) {
  if (!hd_attempt_commit(attempt)) return HD_SUSPEND;
  hd_heap *heap = &attempt->machine->heap;
  hd_conduit_take(hd_attempt_conduit(attempt), used);
  attempt->fuel += used / 16;
  return hd_attempt_give(attempt, hd_just_new(heap, hd_string_new(heap, text.bytes, text.length)));
}

static bool starts_with(hd_bytes text, const char *prefix) {
  return text.length >= strlen(prefix) && !memcmp(text.bytes, prefix, strlen(prefix));
}

// With no byte-order mark, it shows in the zeros of ASCII characters, which are all at odd places
// or all at even ones.
static bool is_utf16(hd_bytes start) {
  enum { SAMPLE = 256 };
  if (starts_with(start, "\xFF\xFE") || starts_with(start, "\xFE\xFF")) return true;
  size_t length = start.length < SAMPLE ? start.length : SAMPLE, zeros[2] = {0};
  for (size_t i = 0; i < length; i++) zeros[i % 2] += !start.bytes[i];
  size_t count = zeros[0] + zeros[1];
  return (!zeros[0] || !zeros[1]) && count >= 2 && 8 * count >= 3 * length;
}

static hd_bytes without_marks(hd_bytes line, bool is_first) {
  if (is_first && starts_with(line, "\xEF\xBB\xBF"))
    line = (hd_bytes){line.bytes + 3, line.length - 3};
  if (line.length && line.bytes[line.length - 1] == '\r') line.length--;
  return line;
}

static hd_value take_line(hd_attempt *attempt, hd_bytes unread) {
  hd_conduit *conduit = hd_attempt_conduit(attempt);
  const char *end =
      memchr(unread.bytes + conduit->searched, '\n', unread.length - conduit->searched);
  hd_bytes line = {unread.bytes, end ? (size_t)(end - unread.bytes) : unread.length};
  conduit->searched = line.length;
  bool is_first = !conduit->lines;
  hd_bytes text = without_marks(line, is_first);
  size_t limit = conduit->kind == HD_CONDUIT_SOCKET ? LONGEST_SOCKET_LINE : LONGEST_LINE;
  if (text.length > limit)
    return hd_attempt_fail(attempt, "line %zu is longer than the limit of %zu MiB",
                           conduit->lines + 1, limit >> 20);
  if (!end && !conduit->is_at_end) return HD_SUSPEND;
  if (is_first && is_utf16(unread))
    return hd_attempt_fail(attempt, "it is UTF-16; save it as UTF-8");
  if (!end && text.bytes == line.bytes + line.length) return give_end(attempt);
  hd_value result = give_text(attempt, text, line.length + (end != NULL));
  if (result != HD_SUSPEND) conduit->lines++;
  return result;
}

static hd_value take_some(hd_attempt *attempt, hd_bytes unread) {
  if (unread.length) return give_text(attempt, unread, unread.length);
  return hd_attempt_conduit(attempt)->is_at_end ? give_end(attempt) : HD_SUSPEND;
}

static hd_value refuse_size(hd_attempt *attempt) {
  return hd_attempt_fail(attempt, "out of memory: it is larger than the limit (--max-memory)");
}

static hd_value take_all(hd_attempt *attempt, hd_bytes unread) {
  if (unread.length > attempt->machine->image->memory_limit) return refuse_size(attempt);
  return hd_attempt_conduit(attempt)->is_at_end ? take_some(attempt, unread) : HD_SUSPEND;
}

static hd_value take_exactly(hd_attempt *attempt, hd_bytes unread) {
  size_t count = (size_t)hd_int_of(attempt->argument);
  if (count > attempt->machine->image->memory_limit) return refuse_size(attempt);
  if (unread.length >= count) return give_text(attempt, (hd_bytes){unread.bytes, count}, count);
  if (!hd_attempt_conduit(attempt)->is_at_end) return HD_SUSPEND;
  if (!unread.length) return give_end(attempt);
  return hd_attempt_fail(attempt, "it ended after %zu of %zu bytes", unread.length, count);
}

static hd_value read_line(hd_attempt *attempt) { return hd_conduit_read(attempt, take_line); }
static hd_value read_some(hd_attempt *attempt) { return hd_conduit_read(attempt, take_some); }
static hd_value read_all(hd_attempt *attempt) { return hd_conduit_read(attempt, take_all); }
static hd_value read_exactly(hd_attempt *attempt) { return hd_conduit_read(attempt, take_exactly); }

static hd_value write_text(hd_attempt *attempt) {
  hd_bytes text = hd_string_of(attempt->argument);
  return hd_conduit_write(attempt, &(struct iovec){(void *)text.bytes, text.length}, 1);
}

static hd_value end_writing(hd_attempt *attempt) {
  hd_value result = hd_conduit_write(attempt, NULL, 0);
  if (result != HD_SUSPEND) shutdown(attempt->port->descriptor, SHUT_WR);
  return result;
}

static hd_value await_hang_up(hd_attempt *attempt) {
  if (!(attempt->port->signs & HD_SIGN_HUNG_UP) || !hd_attempt_commit(attempt)) return HD_SUSPEND;
  return hd_attempt_give(attempt, HD_UNIT);
}

HD_OPERATION(read_line, HD_SIGN_READABLE, "read")
HD_OPERATION(read_some, HD_SIGN_READABLE, "read")
HD_OPERATION(read_all, HD_SIGN_READABLE, "read")
HD_OPERATION(read_exactly, HD_SIGN_READABLE, "read")
HD_OPERATION(write_text, HD_SIGN_WRITABLE, "write to")
HD_OPERATION(end_writing, HD_SIGN_WRITABLE, "write to")
HD_OPERATION(await_hang_up, HD_SIGN_READABLE, "watch")

HD_PRIMITIVE(conduit_unsent) {
  hd_port *port = hd_port_lock(machine, arguments[0]);
  size_t unsent = hd_conduit_unsent((hd_conduit *)port);
  hd_lock_release(&port->lock);
  return hd_int((int64_t)unsent);
}

HD_PRIMITIVE(conduit_input) {
  hd_port *port = hd_process_of(machine)->worker->scheduler->input;
  hd_external_retain(&port->pinned.external);
  return hd_port_handle(port, &machine->heap);
}

#define READS(argument) "() -> _Operation(Conn, " argument ", Maybe(String))"

const hd_primitive hd_transfer_primitives[] = {
    {"readLine", READS("()"), 0, HD_PURE, read_line_operation, "Takes a line, without its end."},
    {"readSome", READS("()"), 0, HD_PURE, read_some_operation, "Takes at least one byte."},
    {"readAll", READS("()"), 0, HD_PURE, read_all_operation, "Takes all, once the end has come."},
    {"readExactly", READS("Int"), 0, HD_PURE, read_exactly_operation, "Takes so many bytes."},
    {"writeText", "() -> _Operation(Conn, String, Int)", 0, HD_PURE, write_text_operation,
     "Hands over a text once earlier ones have left, and gives how many of its bytes have not."},
    {"endWriting", "() -> _Operation(Conn, (), Int)", 0, HD_PURE, end_writing_operation,
     "Tells a socket's peer that nothing follows what has been written."},
    {"awaitHangUp", "() -> _Operation(Conn, (), ())", 0, HD_PURE, await_hang_up_operation,
     "Waits until a socket's peer will send no more."},
    {"conduitUnsent", "(Conn) ~> Int", 1, HD_EFFECTFUL, conduit_unsent,
     "How many bytes that were written have yet to leave."},
    {"conduitInput", "() -> Conn", 0, HD_EFFECTFUL, conduit_input, "Standard input."},
    {0},
};
