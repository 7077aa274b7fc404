// C memory, and the two ways in which the runtime gives up: the machine has no memory left, or
// one of our own invariants is broken. A user's mistake is neither: it is a diagnostic or a
// failure. Any thread may call these.
#pragma once

#include <stddef.h>
#include <stdlib.h>

#define HD_COUNT(array) (sizeof(array) / sizeof((array)[0]))
#define HD_LIKELY(condition) __builtin_expect(!!(condition), 1)
#define HD_UNLIKELY(condition) __builtin_expect(!!(condition), 0)
#define HD_PRINTF(text, first) __attribute__((format(printf, text, first)))
#define HD_CONTAINER(pointer, type, member) ((type *)((char *)(pointer)-offsetof(type, member)))

// Checked in every build.
#define HD_ASSERT(condition, message)                                                              \
  (HD_LIKELY(condition) ? (void)0 : hd_panic(__FILE__, __LINE__, message))
#define HD_UNREACHABLE(message) hd_panic(__FILE__, __LINE__, message)

_Noreturn void hd_panic(const char *file, int line, const char *message);

// Says so on standard error and exits with status 1.
_Noreturn void hd_memory_exhausted(size_t bytes);

// These never give NULL. Release the result with `free`.
__attribute__((returns_nonnull, malloc)) void *hd_memory_allocate(size_t bytes);
__attribute__((returns_nonnull, malloc)) void *hd_memory_zeroed(size_t count, size_t size);
__attribute__((returns_nonnull)) void *hd_memory_resize(void *block, size_t bytes);
