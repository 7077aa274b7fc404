#include "sched/quota.h"

#include <limits.h>
#include <sched.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

// Reads up to two positive numbers. "max", -1 and a missing file all leave zeros.
static void read_numbers(const char *folder, const char *name, uint64_t numbers[2]) {
  numbers[0] = numbers[1] = 0;
  char text[PATH_MAX + 32];
  snprintf(text, sizeof text, "%s/%s", folder, name);
  FILE *file = fopen(text, "re");
  if (!file) return;
  if (fgets(text, sizeof text, file) && text[0] >= '0' && text[0] <= '9') {
    char *rest;
    numbers[0] = strtoull(text, &rest, 10);
    numbers[1] = strtoull(rest, NULL, 10);
  }
  fclose(file);
}

static void tighten(uint64_t *limit, uint64_t found) {
  if (found && found < *limit) *limit = found;
}

static void tighten_cpus(hd_quota *quota, uint64_t time, uint64_t period) {
  if (period) tighten(&quota->cpus, (time + period - 1) / period);
}

static void read_folder(hd_quota *quota, const char *folder) {
  uint64_t numbers[2];
  uint64_t period[2];
  read_numbers(folder, "cpu.max", numbers);
  tighten_cpus(quota, numbers[0], numbers[1]);
  read_numbers(folder, "cpu.cfs_quota_us", numbers);
  if (numbers[0]) {
    read_numbers(folder, "cpu.cfs_period_us", period);
    tighten_cpus(quota, numbers[0], period[0]);
  }
  read_numbers(folder, "memory.max", numbers);
  tighten(&quota->memory_bytes, numbers[0]);
  read_numbers(folder, "memory.limit_in_bytes", numbers);
  tighten(&quota->memory_bytes, numbers[0]);
}

// A container often sees its own cgroup at the top of the mount, so that is read too.
static void read_hierarchy(hd_quota *quota, const char *root, const char *controllers, char *path) {
  for (char *slash = path + strlen(path); slash; slash = strrchr(path, '/')) {
    *slash = '\0';
    char folder[PATH_MAX];
    int length = snprintf(folder, sizeof folder, "%s/sys/fs/cgroup/%s%s", root, controllers, path);
    if (length < (int)sizeof folder) read_folder(quota, folder);
  }
}

// Each line is "number:controllers:path", and version 2 names no controllers.
hd_quota hd_quota_read(const char *root) {
  hd_quota quota = {UINT64_MAX, UINT64_MAX};
  char line[PATH_MAX];
  snprintf(line, sizeof line, "%s/proc/self/cgroup", root);
  FILE *file = fopen(line, "re");
  if (!file) return quota;
  while (fgets(line, sizeof line, file)) {
    char *rest = line;
    strsep(&rest, ":");
    const char *controllers = strsep(&rest, ":");
    char *path = strsep(&rest, "\n");
    if (path && (!*controllers || strstr(controllers, "cpu") || strstr(controllers, "memory")))
      read_hierarchy(&quota, root, controllers, path);
  }
  fclose(file);
  return quota;
}

uint32_t hd_quota_usable_cpus(hd_quota quota) {
  cpu_set_t allowed;
  bool has_mask = sched_getaffinity(0, sizeof allowed, &allowed) == 0;
  long cpus = has_mask ? CPU_COUNT(&allowed) : sysconf(_SC_NPROCESSORS_ONLN);
  tighten(&quota.cpus, cpus > 0 ? (uint64_t)cpus : 1);
  return (uint32_t)quota.cpus;
}

uint64_t hd_quota_usable_memory(hd_quota quota) {
  long pages = sysconf(_SC_PHYS_PAGES);
  if (pages > 0) tighten(&quota.memory_bytes, (uint64_t)pages * (uint64_t)sysconf(_SC_PAGESIZE));
  return quota.memory_bytes;
}
