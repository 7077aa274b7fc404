#include "services/http/reply.h"

#include "sched/io/conduit.h"
#include "services/http/values.h"

enum { HEAD_BYTES = 256 << 10 };

typedef struct {
  hd_decoder decoder;
  hd_http_message message;
} reply;

static void free_reply(hd_decoder *decoder) {
  hd_http_message_free(&((reply *)decoder)->message);
  free(decoder);
}

static void start_message(const hd_attempt *attempt, hd_http_message *message) {
  const hd_value *wanted = hd_fields(attempt->argument);
  hd_http_message_init(message, wanted[0] == HD_TRUE ? HD_HTTP_REPLY_TO_HEAD : HD_HTTP_REPLY,
                       HEAD_BYTES, (size_t)hd_int_of(wanted[1]));
}

static hd_http_message *message_of(hd_attempt *attempt) {
  hd_conduit *conduit = hd_attempt_conduit(attempt);
  if (!conduit->decoder) {
    reply *fresh = hd_memory_allocate(sizeof *fresh);
    fresh->decoder.free = free_reply;
    start_message(attempt, &fresh->message);
    conduit->decoder = &fresh->decoder;
  }
  HD_ASSERT(conduit->decoder->free == free_reply, "a connection speaks two protocols");
  return &((reply *)conduit->decoder)->message;
}

// Passes over replies such as 100 Continue, which the real one follows.
static hd_http_message *feed(hd_attempt *attempt, hd_bytes unread) {
  hd_conduit *conduit = hd_attempt_conduit(attempt);
  hd_http_message *message = message_of(attempt);
  size_t used = hd_http_message_feed(message, unread.bytes, unread.length);
  while (message->stage == HD_HTTP_WHOLE && message->status < 200) {
    hd_http_message_free(message);
    start_message(attempt, message);
    used += hd_http_message_feed(message, unread.bytes + used, unread.length - used);
  }
  hd_conduit_take(conduit, used);
  attempt->fuel += used / 16;
  // After a reset that a write has reported, a read finds what looks like a proper end.
  if (conduit->is_at_end && !conduit->write_error && llhttp_message_needs_eof(&message->parser) &&
      message->stage == HD_HTTP_IN_BODY)
    hd_http_message_end(message);
  return message;
}

// The takers give the first half of the operation's result, which `read_with` completes.
static hd_value give(hd_attempt *attempt, hd_value value) {
  return hd_variant_new(&attempt->machine->heap, HD_SYMBOL_OK, &value, 1);
}

static hd_value give_error(hd_attempt *attempt, const char *kind, const char *cause) {
  if (!hd_attempt_commit(attempt)) return HD_SUSPEND;
  hd_heap *heap = &attempt->machine->heap;
  hd_value parts[] = {hd_string_new(heap, kind, strlen(kind)),
                      hd_string_new(heap, cause, strlen(cause))};
  return hd_variant_new(heap, HD_SYMBOL_ERROR, parts, HD_COUNT(parts));
}

// For a reply that is not whole.
static hd_value wait_or_fail(hd_attempt *attempt, const hd_http_message *message) {
  const hd_conduit *conduit = hd_attempt_conduit(attempt);
  if (message->stage == HD_HTTP_REFUSED)
    return give_error(attempt,
                      message->status == 413 || message->status == 431 ? "limit" : "protocol",
                      message->fault);
  if (!conduit->is_at_end && !conduit->read_error) return HD_SUSPEND;
  if (message->stage == HD_HTTP_UNBEGUN)
    return give_error(attempt, "closed", "the server closed the connection");
  return give_error(attempt, "io", "it was cut short");
}

static hd_value take_reply(hd_attempt *attempt, hd_bytes unread) {
  hd_http_message *message = feed(attempt, unread);
  if (message->stage != HD_HTTP_WHOLE) return wait_or_fail(attempt, message);
  if (!hd_attempt_commit(attempt)) return HD_SUSPEND;
  return give(attempt, hd_http_reply_value(attempt->machine, message));
}

static hd_value take_summary(hd_attempt *attempt, hd_bytes unread) {
  hd_http_message *message = feed(attempt, unread);
  message->body.length = 0;
  if (message->stage != HD_HTTP_WHOLE) return wait_or_fail(attempt, message);
  if (!hd_attempt_commit(attempt)) return HD_SUSPEND;
  return give(attempt, hd_pair_new(&attempt->machine->heap, hd_int(message->status),
                                   hd_int((int64_t)message->body_bytes)));
}

static hd_value take_piece(hd_attempt *attempt, hd_bytes unread) {
  hd_http_message *message = feed(attempt, unread);
  bool is_whole = message->stage == HD_HTTP_WHOLE;
  if (!is_whole && (!message->body.length || message->stage == HD_HTTP_REFUSED))
    return wait_or_fail(attempt, message);
  if (!hd_attempt_commit(attempt)) return HD_SUSPEND;
  hd_heap *heap = &attempt->machine->heap;
  hd_value parts[] = {hd_int(message->status),
                      hd_string_new(heap, message->body.bytes, message->body.length),
                      hd_bool(is_whole)};
  message->body.length = 0;
  return give(attempt, hd_record_new(heap, hd_shape_tuple(HD_COUNT(parts)), parts));
}

// Bytes that nobody asked for would pass for the next reply, and part of a request that the server
// did not wait for would pass for the next request.
static hd_value read_with(hd_attempt *attempt, hd_taker *taker) {
  hd_value outcome = hd_conduit_read(attempt, taker);
  hd_conduit *conduit = hd_attempt_conduit(attempt);
  const hd_http_message *message = message_of(attempt);
  if (outcome == HD_SUSPEND) return outcome;
  bool is_whole = message->stage == HD_HTTP_WHOLE;
  bool is_spent = is_whole && (!message->keeps_alive || hd_conduit_unread(conduit) ||
                               hd_conduit_unsent(conduit) || conduit->write_error);
  if (is_whole) {
    free_reply(conduit->decoder);
    conduit->decoder = NULL;
  }
  return hd_attempt_give(attempt, hd_pair_new(&attempt->machine->heap, outcome, hd_bool(is_spent)));
}

static hd_value read_reply(hd_attempt *attempt) { return read_with(attempt, take_reply); }
static hd_value read_summary(hd_attempt *attempt) { return read_with(attempt, take_summary); }
static hd_value read_piece(hd_attempt *attempt) { return read_with(attempt, take_piece); }

HD_OPERATION(read_reply, HD_SIGN_READABLE, "read")
HD_OPERATION(read_summary, HD_SIGN_READABLE, "read")
HD_OPERATION(read_piece, HD_SIGN_READABLE, "read")

#define READS(result)                                                                              \
  "() -> _Operation(Conn, (Bool, Int), ([|Ok:" result " | Error:(String, String)|], Bool))"

const hd_primitive hd_http_reply_primitives[] = {
    {"httpReadReply", READS("(Int, [(String, String)], String)"), 0, HD_PURE, read_reply_operation,
     "The status, headers and body."},
    {"httpReadSummary", READS("(Int, Int)"), 0, HD_PURE, read_summary_operation,
     "The status, and the length of the body, which is not kept."},
    {"httpReadPiece", READS("(Int, String, Bool)"), 0, HD_PURE, read_piece_operation,
     "The status, as much of the body as has come, and whether that is its end."},
    {0},
};
