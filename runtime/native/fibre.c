#include "runtime/native/fibre.h"

enum {
  // A record and its first stack. Both are sizes that jemalloc has, and an odd number of cache
  // lines, so that a long chain of records spreads over the whole cache.
  ROOT_BLOCK = 320,
  INNER_BLOCK = 448,
  SMALLEST_GROWN = 512,
  KEPT_BYTES = 64 << 10, // stack memory is given back only past this
  POISON = 0xD7,
};

static char *stack_start(const hd_fibre *fibre) { return fibre->limit - HD_RED_ZONE; }
static size_t stack_size(const hd_fibre *fibre) { return (char *)fibre->base - stack_start(fibre); }
static size_t stack_used(const hd_fibre *fibre) { return (char *)fibre->base - (char *)fibre->sp; }

static char *first_stack(const hd_fibre *fibre) {
  return (char *)&fibre->extra[fibre->kind == HD_FIBRE_ROOT ? 0 : 1];
}

static void set_stack(hd_fibre *fibre, char *start, size_t size) {
  fibre->limit = start + HD_RED_ZONE;
  fibre->base = (hd_value *)(start + size);
}

static void free_stack(hd_machine *machine, hd_fibre *fibre) {
  machine->native.stack_bytes -= stack_size(fibre);
  if (machine->image->is_stressed) memset(stack_start(fibre), POISON, stack_size(fibre));
  if (stack_start(fibre) != first_stack(fibre)) free(stack_start(fibre));
}

static hd_fibre *new_block(hd_machine *machine, hd_fibre_kind kind, size_t bytes) {
  hd_fibre *fibre = hd_memory_allocate(bytes);
  *fibre = (hd_fibre){.kind = kind};
  set_stack(fibre, first_stack(fibre), (char *)fibre + bytes - first_stack(fibre));
  fibre->sp = hd_fibre_end(fibre);
  machine->native.stack_bytes += stack_size(fibre);
  return fibre;
}

hd_fibre *hd_fibre_new_root(hd_machine *machine) {
  return new_block(machine, HD_FIBRE_ROOT, ROOT_BLOCK);
}

hd_fibre *hd_fibre_new(hd_machine *machine) {
  hd_fibre *fibre = new_block(machine, HD_FIBRE_SHIELD, INNER_BLOCK);
  fibre->extra->own_evidence = NULL;
  if (machine->native.stack_bytes > machine->image->memory_limit) hd_machine_overdraw(machine);
  return fibre;
}

static void free_fibre(hd_machine *machine, hd_fibre *fibre) {
  free_stack(machine, fibre);
  if (fibre->kind != HD_FIBRE_ROOT) free(fibre->extra->own_evidence);
  free(fibre);
}

static void move_stack_to(hd_machine *machine, hd_fibre *fibre, char *start, size_t size) {
  size_t used = stack_used(fibre);
  fibre->sp = memcpy(start + size - used, fibre->sp, used);
  free_stack(machine, fibre);
  set_stack(fibre, start, size);
  machine->native.stack_bytes += size;
  if (fibre == machine->native.fibre) machine->native.stack_limit = fibre->limit;
}

static void move_stack(hd_machine *machine, hd_fibre *fibre, size_t size) {
  move_stack_to(machine, fibre, hd_memory_allocate(size), size);
}

void hd_fibre_grow(hd_machine *machine, hd_fibre *fibre, size_t bytes) {
  size_t needed = stack_used(fibre) + bytes + HD_RED_ZONE;
  size_t size = SMALLEST_GROWN;
  while (size < needed || size <= stack_size(fibre)) size *= 2;

  // Stop short of the limit on memory, so that a stack is judged by what it really uses.
  size_t others = machine->native.stack_bytes - stack_size(fibre);
  size_t limit = machine->image->memory_limit;
  size_t allowed = limit > others ? limit - others : 0;
  if (needed > allowed) hd_machine_overdraw(machine);
  if (size > allowed) size = ((needed > allowed ? needed : allowed) + KEPT_BYTES) & ~(size_t)7;
  move_stack(machine, fibre, size);
}

static void tidy_stack(hd_machine *machine, hd_fibre *fibre) {
  size_t size = stack_size(fibre);
  while (size > KEPT_BYTES && stack_used(fibre) < size / 8) size = size / 4 & ~(size_t)7;
  if (size < stack_size(fibre) || machine->image->is_stressed) move_stack(machine, fibre, size);
}

static void fit_stack(hd_machine *machine, hd_fibre *fibre) {
  if (stack_start(fibre) == first_stack(fibre)) return;
  size_t needed = stack_used(fibre) + HD_RED_ZONE;
  size_t block = fibre->kind == HD_FIBRE_ROOT ? ROOT_BLOCK : INNER_BLOCK;
  size_t first_size = (char *)fibre + block - first_stack(fibre);
  if (needed <= first_size)
    move_stack_to(machine, fibre, first_stack(fibre), first_size);
  else if (needed < stack_size(fibre) / 2)
    move_stack(machine, fibre, needed);
}

static void free_chain(hd_machine *machine, hd_fibre *fibre) {
  for (hd_fibre *next; fibre; fibre = next) {
    next = fibre->parent;
    free_fibre(machine, fibre);
  }
}

// Only a share at each collection, since a program that once needed many fibres may do so again.
static void free_some_spares(hd_machine *machine) {
  hd_native_state *state = &machine->native;
  size_t goal = state->stack_bytes - state->stack_bytes / 16;
  while (state->spare && state->stack_bytes > goal && state->stack_bytes > KEPT_BYTES) {
    hd_fibre *fibre = state->spare;
    state->spare = fibre->parent;
    free_fibre(machine, fibre);
  }
}

void hd_fibres_trim(hd_machine *machine) {
  for (hd_fibre *fibre = machine->native.fibre; fibre; fibre = fibre->parent)
    fit_stack(machine, fibre);
  free_chain(machine, machine->native.spare);
  machine->native.spare = NULL;
}

size_t hd_fibres_visit(hd_machine *machine, hd_collector *collector) {
  if (machine->is_shrinking) hd_fibres_trim(machine);
  size_t bytes = 0;
  for (hd_fibre *fibre = machine->native.fibre; fibre; fibre = fibre->parent) {
    tidy_stack(machine, fibre);
    hd_collector_visit_frames(collector, fibre->sp, hd_fibre_end(fibre));
    hd_collector_visit(collector, &fibre->subject);
    for (uint32_t i = 0; i < fibre->parameter_count; i++)
      hd_collector_visit(collector, &fibre->extra->parameters[i]);
    bytes += stack_used(fibre) + INNER_BLOCK;
  }
  free_some_spares(machine);
  return bytes;
}

void hd_fibres_free(hd_machine *machine) {
  free_chain(machine, machine->native.fibre);
  free_chain(machine, machine->native.spare);
  machine->native = (hd_native_state){0};
}
