// What a daemon's host gives the program that it runs, and hears from it. Name one in
// hd_scheduler_options; it must outlive the scheduler. hd_scheduler_drain fires Service.stopping.
#pragma once

#include "runtime/primitive.h"
#include "sched/io/shelf.h"

typedef struct hd_host hd_host;

// Any member may be NULL. Workers call the functions, several at once, so none may block.
struct hd_host {
  hd_shelf *shelf;
  // The program has begun to serve on a listener, or has called Service.ready. It may do so again.
  void (*on_ready)(hd_host *host);
  // A server has taken a connection (1), or has finished with one (-1).
  void (*on_connection)(hd_host *host, int change);
  // An HTTP server has answered, so long after it had the request.
  void (*on_response)(hd_host *host, int status, int64_t microseconds);
};

extern const hd_primitive hd_host_primitives[];
