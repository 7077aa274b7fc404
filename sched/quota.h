// What a container allows this OS process, from its cgroups of either version. Any thread.
#pragma once

#include <stdint.h>

// Each is the tightest limit of the cgroup and its ancestors, or UINT64_MAX if there is none.
typedef struct hd_quota {
  uint64_t cpus; // rounded up
  uint64_t memory_bytes;
} hd_quota;

// `root` is put before /proc and /sys; it is "" outside tests.
hd_quota hd_quota_read(const char *root);

// How many CPUs the quota and the affinity mask allow; at least one.
uint32_t hd_quota_usable_cpus(hd_quota quota);
uint64_t hd_quota_usable_memory(hd_quota quota);
