// Preloaded, this refuses one allocation: the one numbered HEDDLE_REFUSE_AT, counted from the first
// call of timerfd_create, which is where the scheduler starts. With no number it prints the count.
#include <dlfcn.h>
#include <errno.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/timerfd.h>

static atomic_bool is_counting;
static atomic_long count;
static long refused_at;

// Finds the function that this library hides.
#define NEXT(name)                                                                                 \
  static __typeof__(name) *next;                                                                   \
  if (!next) next = (__typeof__(name) *)dlsym(RTLD_NEXT, #name)

static bool is_refused(void) {
  if (!atomic_load(&is_counting) || atomic_fetch_add(&count, 1) + 1 != refused_at) return false;
  errno = ENOMEM;
  return true;
}

int timerfd_create(clockid_t clock_id, int flags) {
  NEXT(timerfd_create);
  const char *number = getenv("HEDDLE_REFUSE_AT");
  if (number) refused_at = strtol(number, NULL, 10);
  atomic_store(&is_counting, true);
  return next(clock_id, flags);
}

void *malloc(size_t size) {
  NEXT(malloc);
  return is_refused() ? NULL : next(size);
}

void *calloc(size_t nmemb, size_t size) {
  NEXT(calloc);
  return is_refused() ? NULL : next(nmemb, size);
}

void *realloc(void *ptr, size_t size) {
  NEXT(realloc);
  return is_refused() ? NULL : next(ptr, size);
}

__attribute__((destructor)) static void print_count(void) {
  if (!refused_at) fprintf(stderr, "%ld\n", atomic_load(&count));
}
