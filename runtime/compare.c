// Two references to one object are still walked, since it may hold a NaN or a function, and whether
// two values are one object is up to the engine.
#include "runtime/compare.h"

#include "runtime/contents.h"
#include "runtime/data.h"

#include <endian.h>
#include <math.h>

#define ORDER(left, right) ((hd_order)(((left) > (right)) - ((left) < (right))))

// Parts of two objects that have yet to be compared.
typedef struct {
  const hd_value *left, *right;
  size_t count;
  hd_order tie;        // the result if they are all equal
  hd_value *blocks[2]; // to free afterwards
} run;

typedef struct {
  hd_value left, right;
} pair;

// A walk that takes more steps than the heap has objects is going over shared parts again. From
// then on it skips pairs that it has seen: they were equal, or it would have stopped. Noting only
// one pair in SAMPLING keeps the set small, and the steps within SAMPLING times the distinct pairs.
enum { FREE_STEPS = 1 << 16, SAMPLING = 32, SHALLOW_DEPTH = 16, QUICK_STEPS = 64 };

typedef struct {
  hd_machine *machine;
  hd_comparison comparison;
  run *runs;
  size_t depth, capacity;
  size_t steps, patience;
  pair *seen; // open addressing
  size_t seen_mask, unseen_count;
  run *shallow; // on the C stack, and so not to be freed
} walk;

static bool is_short_string(hd_value value) { return hd_is_kind(value, HD_KIND_STRING); }

// Both are padded with zeros to a whole word.
static inline hd_order compare_short_strings(hd_value left, hd_value right) {
  const hd_value *a = hd_fields(left);
  const hd_value *b = hd_fields(right);
  size_t last = 1 + hd_int_of(a[0] < b[0] ? a[0] : b[0]) / sizeof(hd_value);
  for (size_t i = 1; i <= last; i++)
    if (a[i] != b[i]) return be64toh(a[i]) < be64toh(b[i]) ? HD_ORDER_LESS : HD_ORDER_GREATER;
  return ORDER(a[0], b[0]);
}

static hd_order compare_strings(walk *w, hd_bytes a, hd_bytes b) {
  if (a.length != b.length && w->comparison == HD_COMPARE_EQUALITY) return HD_ORDER_NONE;
  size_t common = a.length < b.length ? a.length : b.length;
  w->steps += common / 16;
  int by_bytes = memcmp(a.bytes, b.bytes, common);
  return by_bytes ? ORDER(by_bytes, 0) : ORDER(a.length, b.length);
}

// Only a list can be an object on one side alone, and then the empty one comes first.
static hd_order compare_words(hd_value left, hd_value right) {
  if (hd_is_object(left)) return HD_ORDER_GREATER;
  return hd_is_object(right) ? HD_ORDER_LESS : ORDER((int64_t)left, (int64_t)right);
}

static hd_order compare_tags(hd_value left, hd_value right) {
  int order = hd_symbol_compare(hd_variant_tag(left), hd_variant_tag(right));
  return ORDER(order, 0);
}

static hd_order compare_floats(hd_comparison comparison, double a, double b) {
  if (!isunordered(a, b)) return ORDER(a, b);
  return comparison == HD_COMPARE_TOTAL ? ORDER(!!isnan(a), !!isnan(b)) : HD_ORDER_NONE;
}

static pair *slot_of(const walk *w, pair key) {
  const uint64_t odd = 0x9E3779B97F4A7C15U;
  for (size_t i = (key.left * odd + key.right) * odd >> 32;; i++) {
    pair *slot = &w->seen[i & w->seen_mask];
    if (!slot->left || (slot->left == key.left && slot->right == key.right)) return slot;
  }
}

static void grow_seen(walk *w) {
  pair *old = w->seen;
  size_t old_count = old ? w->seen_mask + 1 : 0;
  w->seen_mask = old ? old_count * 2 - 1 : 255;
  w->seen = hd_memory_zeroed(w->seen_mask + 1, sizeof *w->seen);
  for (size_t i = 0; i < old_count; i++)
    if (old[i].left) *slot_of(w, old[i]) = old[i];
  free(old);
}

static bool was_seen(walk *w, pair key) {
  if (w->unseen_count / SAMPLING >= w->seen_mask / 2) grow_seen(w);
  pair *slot = slot_of(w, key);
  if (slot->left) return true;
  if (++w->unseen_count % SAMPLING == 0) *slot = key;
  return false;
}

static hd_order defer(walk *w, run parts) {
  if (w->depth == w->capacity) {
    bool is_shallow = w->runs == w->shallow;
    w->capacity *= 2;
    w->runs = hd_memory_resize(is_shallow ? NULL : w->runs, w->capacity * sizeof(run));
    if (is_shallow) memcpy(w->runs, w->shallow, w->depth * sizeof(run));
  }
  w->runs[w->depth++] = parts;
  return HD_ORDER_EQUAL;
}

static hd_order drop_run(walk *w) {
  const run *top = &w->runs[--w->depth];
  if (HD_UNLIKELY(top->blocks[0])) {
    free(top->blocks[0]);
    free(top->blocks[1]);
  }
  return top->tie;
}

static hd_order defer_fields(walk *w, hd_value left, hd_value right) {
  return defer(w, (run){hd_fields(left), hd_fields(right), hd_object_size(left)});
}

static hd_order compare_variants(walk *w, hd_value left, hd_value right) {
  if (hd_variant_tag(left) != hd_variant_tag(right))
    return w->comparison == HD_COMPARE_EQUALITY ? HD_ORDER_NONE : compare_tags(left, right);
  if (hd_object_kind(left) == hd_object_kind(right)) return defer_fields(w, left, right);
  size_t count = hd_object_size(hd_object_kind(left) == HD_KIND_FLAT_VARIANT ? left : right);
  return defer(w, (run){hd_variant_components(left), hd_variant_components(right), count});
}

static hd_order compare_contents(walk *w, hd_value left, hd_value right) {
  hd_order by_count = ORDER(hd_contents_count(left), hd_contents_count(right));
  if (by_count && w->comparison == HD_COMPARE_EQUALITY) return by_count;
  hd_contents a = hd_contents_of(left);
  hd_contents b = hd_contents_of(right);
  if (a.block) w->steps += a.count + b.count;
  size_t common = a.count < b.count ? a.count : b.count;
  return defer(w, (run){a.items, b.items, common, by_count, {a.block, b.block}});
}

static hd_order refuse(const walk *w, const char *what) {
  hd_machine_fail(w->machine, "compare", "%s cannot be compared", what);
  return HD_ORDER_FAILED;
}

// Compares the outsides of two values, and defers their parts.
static hd_order step(walk *w, hd_value left, hd_value right) {
  if (!hd_is_object(left) || !hd_is_object(right)) return compare_words(left, right);
  if (HD_UNLIKELY(w->steps > w->patience) && was_seen(w, (pair){left, right}))
    return HD_ORDER_EQUAL;

  switch (hd_object_kind(left)) {
  case HD_KIND_RECORD:
  case HD_KIND_CONS: return defer_fields(w, left, right);
  case HD_KIND_VARIANT:
  case HD_KIND_FLAT_VARIANT: return compare_variants(w, left, right);
  case HD_KIND_CLOSURE:
  case HD_KIND_RESUMPTION: return refuse(w, "functions");
  case HD_KIND_FLOAT: return compare_floats(w->comparison, hd_float_of(left), hd_float_of(right));
  case HD_KIND_HANDLE: return ORDER(hd_fields(left)[0], hd_fields(right)[0]);
  case HD_KIND_LONG_STRING:
  case HD_KIND_STRING: return compare_strings(w, hd_string_of(left), hd_string_of(right));
  case HD_KIND_SEALED:
  case HD_KIND_ARRAY:
    return hd_has_contents(left) ? compare_contents(w, left, right) : refuse(w, "events");
  case HD_KIND_INTERNAL:
  case HD_KIND_FRAMES: break;
  }
  HD_UNREACHABLE("an engine's own object reached a program");
}

// Takes the next pair from the innermost run. A run is dropped before its last pair is compared, if
// it has no tie to break, so that a list of any length takes no depth.
static hd_order advance(walk *w) {
  run *top = &w->runs[w->depth - 1];
  if (!top->count) return drop_run(w);
  hd_value left = *top->left++;
  hd_value right = *top->right++;
  if (!--top->count && !top->tie) drop_run(w);
  w->steps++;
  return step(w, left, right);
}

__attribute__((noinline)) static hd_order compare_deeply(hd_machine *machine, hd_value left,
                                                         hd_value right, hd_comparison comparison) {
  run shallow[SHALLOW_DEPTH];
  walk w = {machine, comparison, shallow, .capacity = SHALLOW_DEPTH, .shallow = shallow};
  w.patience = FREE_STEPS + hd_heap_bytes(&machine->heap) / sizeof(hd_value);
  hd_order order = defer(&w, (run){&left, &right, 1});
  while (order == HD_ORDER_EQUAL && w.depth) order = advance(&w);
  while (w.depth) drop_run(&w);
  if (w.runs != shallow) free(w.runs);
  if (w.seen) free(w.seen);
  hd_machine_charge(machine, w.steps * 16);
  return order;
}

// Most values are small, or differ early, and are not worth setting up a walk for. This gives
// HD_ORDER_NONE if it cannot tell within `*steps`, which also bounds its recursion.
static hd_order compare_quickly(hd_value left, hd_value right, int *steps) {
  for (;;) {
    if (!hd_is_object(left) || !hd_is_object(right)) return compare_words(left, right);
    if (is_short_string(left) && is_short_string(right)) return compare_short_strings(left, right);
    hd_header header = hd_object_header(left);
    if (hd_header_kind(header) == HD_KIND_FLOAT)
      return compare_floats(HD_COMPARE_PARTIAL, hd_float_of(left), hd_float_of(right));
    if (hd_header_kind(header) > HD_KIND_CONS) return HD_ORDER_NONE;
    if ((header ^ hd_object_header(right)) & ~(hd_header)HD_SPACE_MASK)
      return hd_variant_tag(left) == hd_variant_tag(right) ? HD_ORDER_NONE
                                                           : compare_tags(left, right);
    size_t last = hd_header_size(header) - 1;
    if ((*steps -= (int)last + 1) < 0) return HD_ORDER_NONE;
    for (size_t i = 0; i < last; i++) {
      hd_order order = compare_quickly(hd_fields(left)[i], hd_fields(right)[i], steps);
      if (order != HD_ORDER_EQUAL) return order;
    }
    left = hd_fields(left)[last];
    right = hd_fields(right)[last];
  }
}

hd_order hd_compare(hd_machine *machine, hd_value left, hd_value right, hd_comparison comparison) {
  int steps = QUICK_STEPS;
  hd_order order = compare_quickly(left, right, &steps);
  return order == HD_ORDER_NONE ? compare_deeply(machine, left, right, comparison) : order;
}
