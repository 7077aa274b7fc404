// Each test lays out the files of a container in a scratch folder.
#include "tests/unit/unit.h"

#include "runtime/buffer.h"
#include "sched/quota.h"

#include <ftw.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

static int make_root(void **state) {
  *state = strdup("/tmp/heddle-quota-XXXXXX");
  return !*state || !mkdtemp(*state);
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *walk) {
  (void)status, (void)kind, (void)walk;
  return remove(path);
}

static int remove_root(void **state) {
  int error = nftw(*state, remove_entry, 8, FTW_DEPTH | FTW_PHYS);
  free(*state);
  return error;
}

static void put(const char *root, const char *name, const char *text) {
  hd_buffer path = {0};
  hd_buffer_print(&path, root);
  for (; *name; hd_buffer_put(&path, *name++))
    if (*name == '/') mkdir(hd_buffer_text(&path), 0700);
  FILE *file = fopen(hd_buffer_text(&path), "w");
  assert_non_null(file);
  fputs(text, file);
  fclose(file);
  hd_buffer_free(&path);
}

static void no_cgroup_means_no_limit(void **state) {
  hd_quota quota = hd_quota_read(*state);
  assert_int_equal(quota.cpus, UINT64_MAX);
  assert_in_range(hd_quota_usable_cpus(quota), 1, 1 << 16);
  assert_in_range(hd_quota_usable_memory(quota), 1 << 20, UINT64_MAX - 1);
}

static void the_tightest_ancestor_decides(void **state) {
  put(*state, "/proc/self/cgroup", "0::/pods/one\n");
  put(*state, "/sys/fs/cgroup/pods/one/cpu.max", "max 100000\n");
  put(*state, "/sys/fs/cgroup/pods/cpu.max", "150000 100000\n");
  put(*state, "/sys/fs/cgroup/cpu.max", "6400000 100000\n");
  put(*state, "/sys/fs/cgroup/pods/one/memory.max", "1048576\n");
  put(*state, "/sys/fs/cgroup/pods/memory.max", "max\n");
  hd_quota quota = hd_quota_read(*state);
  assert_int_equal(quota.cpus, 2);
  assert_int_equal(hd_quota_usable_memory(quota), 1048576);
}

static void version_one_in_a_container(void **state) {
  put(*state, "/proc/self/cgroup", "5:memory:/docker/a\n4:cpu,cpuacct:/docker/a\nnonsense\n");
  put(*state, "/sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us", "50000\n");
  put(*state, "/sys/fs/cgroup/cpu,cpuacct/cpu.cfs_period_us", "100000\n");
  put(*state, "/sys/fs/cgroup/cpu,cpuacct/docker/cpu.cfs_quota_us", "-1\n");
  put(*state, "/sys/fs/cgroup/memory/memory.limit_in_bytes", "4096\n");
  hd_quota quota = hd_quota_read(*state);
  assert_int_equal(hd_quota_usable_cpus(quota), 1);
  assert_int_equal(quota.memory_bytes, 4096);
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test_setup_teardown(no_cgroup_means_no_limit, make_root, remove_root),
      cmocka_unit_test_setup_teardown(the_tightest_ancestor_decides, make_root, remove_root),
      cmocka_unit_test_setup_teardown(version_one_in_a_container, make_root, remove_root),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}
