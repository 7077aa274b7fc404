// What a daemon's host gives the program that it runs, and hears from it. Name one in
// hd_scheduler_options; it must outlive the scheduler.
#pragma once

#include "runtime/primitive.h"
#include "sched/io/shelf.h"

#include <stdatomic.h>

typedef struct hd_host hd_host;

// Workers call the functions, several at once, so none may block.
struct hd_host {
  hd_shelf *shelf;
  struct hd_registry *registry; // for the program's own metrics
  atomic_bool is_replaced;      // new connections are for another program
  // The program is about to serve on a listener, or has called Service.ready. It may do so again.
  void (*on_ready)(hd_host *host);
  // These two take the place of the reports on standard error. `process` is 0 for the main one.
  void (*on_failure)(hd_host *host, uint32_t process, hd_value failure);
  void (*on_deadlock)(hd_host *host, const char *waits);
  // On the thread of the run: standard output has refused some text, and the run goes on.
  void (*on_lost_output)(hd_host *host, int error);
};

extern const hd_primitive hd_host_primitives[];
