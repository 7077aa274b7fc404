// Conduits: the ports that carry bytes, which are sockets, pipes, terminals and files.
//
// What has been read and not yet taken stays in the conduit, so a process that stops reading loses
// nothing for the next. A write is taken whole or not at all: what the system will not have yet
// stays here too, and is sent as room appears, before any later write is taken. An idle conduit
// holds no buffer. Every function but the first needs the port's lock.
#pragma once

#include "sched/io/port.h"

#include <sys/uio.h>

typedef enum hd_conduit_kind {
  HD_CONDUIT_SOCKET, // non-blocking
  HD_CONDUIT_PIPE,   // or a terminal. To be written it must be non-blocking; to be read it need not
  HD_CONDUIT_FILE,   // only read: from the page cache, or else on the pool
} hd_conduit_kind;

// What a protocol has made so far of the bytes that it took. The conduit frees it when it closes.
typedef struct hd_decoder {
  void (*free)(struct hd_decoder *decoder);
} hd_decoder;

typedef struct hd_conduit {
  hd_port port;
  uint8_t kind; // an hd_conduit_kind
  bool is_at_end, is_filling;
  int read_error, write_error;
  hd_buffer input, output;
  size_t taken, sent; // bytes at the start of each
  size_t searched;    // unread bytes that are known to hold no line end
  size_t lines;       // taken so far
  hd_decoder *decoder;
  char name[];
} hd_conduit;

// Takes over the descriptor, unless it is standard input's. `name` is copied.
hd_conduit *hd_conduit_new(int descriptor, hd_conduit_kind kind, const char *name);
hd_conduit_kind hd_conduit_kind_of(int descriptor); // of one that is only to be read

static inline hd_conduit *hd_attempt_conduit(const hd_attempt *attempt) {
  return (hd_conduit *)attempt->port;
}

// Looks at the unread bytes, and gives what an operation gives. HD_SUSPEND asks for more, which it
// may not do once `is_at_end`. It passes over what it uses with hd_conduit_take.
typedef hd_value hd_taker(hd_attempt *attempt, hd_bytes unread);

// The body of an operation that reads: calls the taker, and reads more for as long as it asks.
hd_value hd_conduit_read(hd_attempt *attempt, hd_taker *taker);

static inline void hd_conduit_take(hd_conduit *conduit, size_t count) {
  conduit->taken += count;
  conduit->searched = 0;
}

// The body of an operation that writes: commits once all earlier writes have left, and gives how
// many bytes it has had to keep.
hd_value hd_conduit_write(hd_attempt *attempt, const struct iovec *parts, size_t count);

static inline size_t hd_conduit_unread(const hd_conduit *conduit) {
  return conduit->input.length - conduit->taken;
}

static inline size_t hd_conduit_unsent(const hd_conduit *conduit) {
  return conduit->output.length - conduit->sent;
}
