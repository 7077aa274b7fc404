// A machine's life, and the policy of its collections.
#include "runtime/machine.h"

#include "runtime/message.h"
#include "runtime/object.h"

enum {
  SMALLEST_NURSERY = 4 << 10,
  BUSY_NURSERY = 256 << 10, // stays in a core's own cache
  LARGEST_NURSERY = 8 << 20,
  DEEP_STACK_NURSERY = 1 << 30,
  FREE_STRESS_BYTES = 8 << 10,
};

static uint32_t first_nursery(const hd_image *image) {
  return image->is_stressed ? 0 : SMALLEST_NURSERY;
}

void hd_machine_init(hd_machine *machine, hd_image *image, hd_message thunk) {
  *machine = (hd_machine){.image = image, .step = HD_STEP_START};
  machine->heap.nursery_bytes = first_nursery(image);
  machine->value = hd_message_open(&machine->heap, thunk);
}

void hd_machine_destroy(hd_machine *machine) {
  machine->image->engine->destroy(machine);
  hd_heap_free(&machine->heap);
}

// What the heap holds now may be garbage, and a primitive cannot collect. So this only refuses what
// could never fit, and the collection that follows the primitive judges the total.
bool hd_machine_afford(hd_machine *machine, size_t bytes) {
  if (bytes <= machine->image->memory_limit) return true;
  machine->step = HD_STEP_EXHAUST;
  return false;
}

typedef struct {
  hd_machine *machine;
  size_t stack_bytes, survived_bytes;
} census;

static void visit_roots(void *context, hd_collector *collector) {
  census *found = context;
  hd_collector_visit(collector, &found->machine->value);
  found->stack_bytes = found->machine->image->engine->visit_roots(found->machine, collector);
}

static census collect(hd_machine *machine, bool is_major) {
  census found = {machine};
  hd_collection collection = {is_major, machine->image->is_stressed, visit_roots, &found};
  found.survived_bytes = hd_heap_collect(&machine->heap, collection);
  hd_machine_charge(machine, found.survived_bytes);
  return found;
}

// No nursery, so every allocation collects; but once a collection is dear, one in proportion, so
// that a test with a deep stack still ends.
static size_t stressed_nursery(census found) {
  size_t work = found.stack_bytes + found.survived_bytes;
  return work < FREE_STRESS_BYTES ? 0 : work / 256 * sizeof(hd_value);
}

// A process that mostly waits keeps a small nursery, and one that computes gets a cache's worth.
// Past that it grows only while much survives, or to keep the scans of a deep stack amortised.
static size_t next_nursery(const hd_machine *machine, census found, bool was_major) {
  size_t bytes = machine->heap.nursery_bytes;
  size_t survived = was_major ? bytes / 16 : found.survived_bytes;
  if (bytes < BUSY_NURSERY && machine->collections > 1)
    bytes *= 4;
  else if (bytes < LARGEST_NURSERY && survived > bytes / 8)
    bytes *= 2;
  else if (bytes > BUSY_NURSERY && (survived < bytes / 64 || bytes > LARGEST_NURSERY))
    bytes /= 2;
  while (bytes < found.stack_bytes && bytes < DEEP_STACK_NURSERY) bytes *= 2;
  while (bytes > SMALLEST_NURSERY && bytes > machine->image->memory_limit / 8) bytes /= 2;
  return bytes;
}

static bool is_over_limit(const hd_machine *machine, census found) {
  size_t outside = found.stack_bytes + ((size_t)machine->owed_kib << 10);
  return hd_heap_bytes(&machine->heap) + outside > machine->image->memory_limit;
}

static void collect_and_judge(hd_machine *machine) {
  hd_heap *heap = &machine->heap;
  bool is_stressed = machine->image->is_stressed;
  if (machine->collections < UINT8_MAX || is_stressed) machine->collections++;
  bool is_major = hd_heap_needs_major(heap) || (is_stressed && machine->collections % 4 == 0);
  census found = collect(machine, is_major);
  hd_heap_renew(heap,
                is_stressed ? stressed_nursery(found) : next_nursery(machine, found, is_major));
  if (!is_over_limit(machine, found)) return;

  if (!is_major) {
    found = collect(machine, true);
    hd_heap_renew(heap, heap->nursery_bytes);
  }
  if (is_over_limit(machine, found)) hd_machine_overdraw(machine);
}

void hd_machine_shrink(hd_machine *machine) {
  machine->is_shrinking = true;
  machine->heap.young_bytes += machine->heap.nursery_bytes + 1;
}

// After a collection. The nursery is left as a new machine's is: with no memory, until it is used.
static void drop_nursery(hd_heap *heap, uint32_t next_bytes) {
  hd_heap_renew(heap, 0);
  heap->nursery_bytes = next_bytes;
}

static void shrink(hd_machine *machine) {
  collect(machine, true);
  drop_nursery(&machine->heap, first_nursery(machine->image));
  machine->is_shrinking = false;
}

// The heap goes on in small chunks, and has a whole nursery again only after a collection that was
// due. So this can at most double the number of collections.
void hd_machine_set_aside(hd_machine *machine) {
  hd_heap *heap = &machine->heap;
  bool is_worthwhile = hd_heap_uncounted_bytes(heap) >= BUSY_NURSERY || machine->image->is_stressed;
  if (machine->step != HD_STEP_CONTINUE || !is_worthwhile) return;
  // An old generation may grow by a nursery between major collections, and here that is due too.
  collect(machine, !heap->old || heap->old->bytes + heap->nursery_bytes > heap->old->threshold);
  drop_nursery(heap, heap->nursery_bytes);
}

void hd_machine_collect(hd_machine *machine) {
  if (HD_UNLIKELY(machine->is_shrinking))
    shrink(machine);
  else
    collect_and_judge(machine);
}
