// Things that live outside every heap and are shared by counting: long strings, channels, tasks,
// files. A heap holds one count for each handle object in it. Any thread may call these.
#pragma once

#include <stdatomic.h>
#include <stddef.h>

typedef struct hd_external hd_external;

typedef struct hd_external_class {
  const char *name; // what `show` prints, as in "<Chan>"
  // Frees the object, on the thread that dropped the last count. Releases made from here are
  // queued, so a long chain of externals does not recurse.
  void (*destroy)(hd_external *external);
  // The bytes that a handle counts toward its holder's next collection. Must not change.
  size_t (*weight)(const hd_external *external);
} hd_external_class;

struct hd_external {
  const hd_external_class *class;
  union {
    atomic_size_t references;
    hd_external *next_dead; // once the count is zero
  };
};

// Starts with one count, the caller's.
static inline void hd_external_init(hd_external *external, const hd_external_class *class) {
  external->class = class;
  atomic_init(&external->references, 1);
}

static inline void hd_external_retain(hd_external *external) {
  // Relaxed: the caller's own count keeps it alive, and the release orders everything else.
  atomic_fetch_add_explicit(&external->references, 1, memory_order_relaxed);
}

void hd_external_release(hd_external *external);

// The bytes of a long string, followed by a NUL.
typedef struct hd_blob {
  hd_external external;
  size_t length;
  char bytes[];
} hd_blob;

hd_blob *hd_blob_new(size_t length);
