#include "runtime/external.h"

#include "runtime/memory.h"

#include <stdbool.h>

// Externals whose last count went while this thread was destroying another.
static _Thread_local hd_external *dead;
static _Thread_local bool is_destroying;

void hd_external_release(hd_external *external) {
  // Every holder's release pairs with the last one's acquire, so `destroy` sees all their writes.
  if (atomic_fetch_sub_explicit(&external->references, 1, memory_order_acq_rel) != 1) return;
  external->next_dead = dead;
  dead = external;
  if (is_destroying) return;
  is_destroying = true;
  while (dead) {
    hd_external *next = dead;
    dead = next->next_dead;
    next->class->destroy(next);
  }
  is_destroying = false;
}

static void destroy_blob(hd_external *external) { free(external); }

static size_t weigh_blob(const hd_external *external) {
  return sizeof(hd_blob) + ((const hd_blob *)external)->length;
}

static const hd_external_class blob_class = {"String", destroy_blob, weigh_blob};

hd_blob *hd_blob_new(size_t length) {
  hd_blob *blob = hd_memory_allocate(sizeof *blob + length + 1);
  hd_external_init(&blob->external, &blob_class);
  blob->length = length;
  blob->bytes[length] = '\0';
  return blob;
}
