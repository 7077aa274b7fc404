#include "sched/nano/batch.h"

#include "sched/nano/cbor.h"
#include "sched/pool.h"

enum { FULL_BYTES = 60000 }; // so that a batch of small items fits one frame
enum { IS_FIRST = 1, IS_FULL = 2 };

typedef struct {
  hd_external external;
  hd_lock lock;
  const hd_schema_node *type;
  hd_buffer bytes;
  int64_t taken, count, most; // items
} batch;

static void destroy_batch(hd_external *external) {
  hd_buffer_free(&((batch *)external)->bytes);
  free(external);
}

static size_t weigh_batch(const hd_external *external) {
  (void)external;
  return sizeof(batch);
}

static batch *lock_batch(hd_machine *machine, hd_value handle) {
  batch *self = (batch *)hd_handle_external(handle);
  hd_lock_acquire(&self->lock, hd_process_of(machine)->worker->is_alone);
  return self;
}

static bool is_full(const batch *self) {
  return self->count >= self->most || self->bytes.length >= FULL_BYTES;
}

HD_PRIMITIVE(batch_make) {
  static const hd_external_class batch_class = {"Batch", destroy_batch, weigh_batch};
  batch *self = hd_memory_zeroed(1, sizeof *self);
  hd_external_init(&self->external, &batch_class);
  self->type = hd_schema_of(arguments[0])->root;
  self->most = hd_int_of(arguments[1]);
  return hd_heap_handle(&machine->heap, HD_KIND_HANDLE, &self->external);
}

HD_PRIMITIVE(batch_add) {
  batch *self = lock_batch(machine, arguments[0]);
  size_t start = self->bytes.length;
  const char *limit = hd_cbor_encode(&self->bytes, self->type, arguments[1]);
  if (!limit) self->count++;
  int news = (self->count == 1 ? IS_FIRST : 0) | (is_full(self) ? IS_FULL : 0);
  hd_machine_charge(machine, limit ? HD_CBOR_MAX_BYTES : self->bytes.length - start);
  hd_lock_release(&self->lock);
  return limit ? hd_machine_fail(machine, "remote", "cannot send a value of over %s", limit)
               : hd_int(news);
}

HD_PRIMITIVE(batch_take) {
  batch *self = lock_batch(machine, arguments[0]);
  hd_value fields[] = {
      hd_int(self->taken), hd_int(self->count),
      hd_string_new(&machine->heap, hd_buffer_text(&self->bytes), self->bytes.length),
      hd_bool(is_full(self))};
  hd_machine_charge(machine, self->bytes.length);
  if (self->bytes.capacity > 4 * (size_t)FULL_BYTES) hd_buffer_free(&self->bytes);
  self->bytes.length = 0;
  self->taken += self->count;
  self->count = 0;
  self->most = hd_int_of(arguments[1]);
  hd_lock_release(&self->lock);
  return hd_record_new(&machine->heap, hd_shape_tuple(HD_COUNT(fields)), fields);
}

const hd_primitive hd_batch_primitives[] = {
    {"batchMake", "(Schema(a), Int) ~> _Batch(a)", 2, HD_EFFECTFUL, batch_make,
     "An empty batch, which is full with so many items or with enough bytes."},
    {"batchAdd", "(_Batch(a), a) ~> Int", 2, HD_EFFECTFUL, batch_add,
     "Adds an item. Gives 1 if it is the only one, plus 2 if the batch is now full."},
    {"batchTake", "(_Batch(a), Int) ~> (Int, Int, String, Bool)", 2, HD_EFFECTFUL, batch_take,
     "Empties it, and sets how many items fill it next. Gives how many were taken before, how "
     "many now, their CBOR, and whether it was full."},
    {0},
};
