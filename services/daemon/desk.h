// A desk: the little HTTP server behind --metrics and --admin. It lives in the main thread's loop,
// and not in the program, so that it still answers when that is overloaded, failing or stuck. It
// takes one GET or HEAD on each connection, and bounds its size, its time and their number.
#pragma once

#include "runtime/buffer.h"
#include "sched/io/shelf.h"

#include <uv.h>

typedef struct hd_visit hd_visit;

// Must see that the visit is answered, now or later. Its texts last until then.
typedef void hd_desk_handler(void *context, hd_visit *visit, const char *path, const char *query);

typedef union hd_socket {
  uv_handle_t handle;
  uv_stream_t stream;
  uv_tcp_t tcp;
  uv_pipe_t pipe;
} hd_socket;

typedef struct hd_desk {
  hd_desk_handler *handler;
  void *context;
  hd_claim *claim; // NULL until it is open
  hd_socket listener;
  hd_list visits; // oldest first
  size_t visit_count;
} hd_desk;

// Each gives NULL, or the reason why it cannot. The second makes a file for its owner alone, and
// must be called while no other thread makes files.
const char *hd_desk_open_tcp(hd_desk *desk, uv_loop_t *loop, const char *host_and_port);
const char *hd_desk_open_private(hd_desk *desk, uv_loop_t *loop, const char *path);
// Every visit must have been answered, and the loop must turn again. A desk that is not open is
// left alone.
void hd_desk_close(hd_desk *desk);

void hd_visit_answer(hd_visit *visit, int status, const char *type, hd_buffer *body);    // frees it
HD_PRINTF(3, 4) void hd_visit_say(hd_visit *visit, int status, const char *format, ...); // a line
