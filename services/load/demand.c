#include "services/load/demand.h"

#include "runtime/data.h"
#include "sched/pool.h"

#include <dirent.h>
#include <limits.h>
#include <stdio.h>

// The nanoseconds for which a thread has run, or been ready to. Negative if Linux does not say.
static int64_t demand_of(const char *thread) {
  char path[PATH_MAX];
  char line[128];
  snprintf(path, sizeof path, "/proc/self/task/%s/schedstat", thread);
  FILE *file = fopen(path, "re");
  if (!file) return -1;
  char *rest = fgets(line, sizeof line, file);
  fclose(file);
  if (!rest) return -1;
  int64_t running = strtoll(rest, &rest, 10);
  return running + strtoll(rest, NULL, 10);
}

HD_PRIMITIVE(thread_demands) {
  hd_value demands = HD_NIL;
  DIR *threads =
      hd_process_of(machine)->worker->seam.is_simulated ? NULL : opendir("/proc/self/task");
  if (!threads) return demands;
  for (const struct dirent *entry; (entry = readdir(threads));) {
    int64_t demand = entry->d_name[0] == '.' ? -1 : demand_of(entry->d_name);
    if (demand < 0) continue;
    hd_value pair = hd_pair_new(&machine->heap, hd_int(strtol(entry->d_name, NULL, 10)),
                                hd_int(demand / HD_MICROSECOND));
    demands = hd_cons_new(&machine->heap, pair, demands);
  }
  closedir(threads);
  machine->fuel -= HD_SLICE_FUEL;
  return demands;
}

const hd_primitive hd_demand_primitives[] = {
    {"threadDemands", "() ~> [(Int, Int)]", 0, HD_EFFECTFUL, thread_demands,
     "Each thread's id, and the microseconds for which it has run or been ready to. Empty in a "
     "simulation, and where the system does not say."},
    {0},
};
