#include "sched/io/host.h"

#include "sched/pool.h"
#include "sched/task.h"

static hd_scheduler *scheduler_of(hd_machine *machine) {
  return hd_process_of(machine)->worker->scheduler;
}

HD_PRIMITIVE(host_stopping) {
  return hd_task_handle(scheduler_of(machine)->drained, &machine->heap);
}

HD_PRIMITIVE(host_is_stopping) { return hd_bool(atomic_load(&scheduler_of(machine)->is_draining)); }

HD_PRIMITIVE(host_ready) {
  hd_host *host = scheduler_of(machine)->options.host;
  if (host && host->on_ready) host->on_ready(host);
  return HD_UNIT;
}

HD_PRIMITIVE(host_connection) {
  hd_host *host = scheduler_of(machine)->options.host;
  if (host && host->on_connection) host->on_connection(host, (int)hd_int_of(arguments[0]));
  return HD_UNIT;
}

HD_PRIMITIVE(host_response) {
  hd_host *host = scheduler_of(machine)->options.host;
  if (!host || !host->on_response) return HD_UNIT;
  int64_t now = hd_seam_now(&hd_process_of(machine)->worker->seam) / HD_MICROSECOND;
  host->on_response(host, (int)hd_int_of(arguments[0]), now - hd_int_of(arguments[1]));
  return HD_UNIT;
}

const hd_primitive hd_host_primitives[] = {
    {"hostStopping", "() -> Task(())", 0, HD_EFFECTFUL, host_stopping,
     "A promise that is kept when the host asks the program to stop."},
    {"hostIsStopping", "() ~> Bool", 0, HD_EFFECTFUL, host_is_stopping, "Whether it has asked."},
    {"hostReady", "() ~> ()", 0, HD_EFFECTFUL, host_ready,
     "Tells it that the program has started."},
    {"hostConnection", "(Int) ~> ()", 1, HD_EFFECTFUL, host_connection,
     "Tells it of one connection more or fewer."},
    {"hostResponse", "(Int, Int) ~> ()", 2, HD_EFFECTFUL, host_response,
     "Tells it the status of a response, and the time at which its request was read."},
    {0},
};
