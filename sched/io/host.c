#include "sched/io/host.h"

#include "sched/pool.h"
#include "sched/task.h"

static hd_worker *worker_of(hd_machine *machine) { return hd_process_of(machine)->worker; }
static hd_scheduler *scheduler_of(hd_machine *machine) { return worker_of(machine)->scheduler; }

HD_PRIMITIVE(host_stopping) {
  return hd_task_handle(scheduler_of(machine)->drained, &machine->heap);
}

HD_PRIMITIVE(host_is_stopping) { return hd_bool(atomic_load(&scheduler_of(machine)->is_draining)); }

HD_PRIMITIVE(host_is_present) { return hd_bool(scheduler_of(machine)->options.host != NULL); }

HD_PRIMITIVE(host_ready) {
  hd_scheduler *scheduler = scheduler_of(machine);
  hd_host *host = scheduler->options.host;
  if (host) host->on_ready(host);
  return hd_task_handle(scheduler->admitted, &machine->heap);
}

// A program that closes its listeners because it is stopping may be making way for another.
HD_PRIMITIVE(host_let_go) {
  hd_scheduler *scheduler = scheduler_of(machine);
  hd_host *host = scheduler->options.host;
  if (host && !atomic_load(&scheduler->is_draining)) hd_shelf_clear_after(host->shelf, host);
  return HD_UNIT;
}

HD_PRIMITIVE(host_connection) {
  hd_statistics *counts = &worker_of(machine)->statistics;
  bool is_new = hd_int_of(arguments[0]) > 0;
  hd_count_add(is_new ? &counts->connections_opened : &counts->connections_closed, 1);
  return HD_UNIT;
}

HD_PRIMITIVE(host_response) {
  hd_worker *worker = worker_of(machine);
  uint64_t index = (uint64_t)hd_int_of(arguments[0]) - HD_FIRST_STATUS;
  if (!worker->scheduler->options.host || index >= HD_STATUS_COUNT) return HD_UNIT;
  int64_t now = hd_seam_now(&worker->seam) / HD_MICROSECOND;
  hd_count_add(&worker->statistics.responses[index], 1);
  hd_durations_add(&worker->statistics.response_times, now - hd_int_of(arguments[1]));
  return HD_UNIT;
}

const hd_primitive hd_host_primitives[] = {
    {"hostStopping", "() -> Task(())", 0, HD_EFFECTFUL, host_stopping,
     "A promise that is kept when the host asks the program to stop."},
    {"hostIsStopping", "() ~> Bool", 0, HD_EFFECTFUL, host_is_stopping, "Whether it has asked."},
    {"hostIsPresent", "() ~> Bool", 0, HD_EFFECTFUL, host_is_present, "Whether there is a host."},
    {"hostReady", "() ~> Task(())", 0, HD_EFFECTFUL, host_ready,
     "Tells it that the program has started. Gives a promise that is kept when it may serve."},
    {"hostLetGo", "() ~> ()", 0, HD_EFFECTFUL, host_let_go,
     "Tells it not to keep the listeners that the program has closed."},
    {"hostConnection", "(Int) ~> ()", 1, HD_EFFECTFUL, host_connection,
     "Tells it of one connection more or fewer."},
    {"hostResponse", "(Int, Int) ~> ()", 2, HD_EFFECTFUL, host_response,
     "Tells it the status of a response, and the time at which its request was read."},
    {0},
};
