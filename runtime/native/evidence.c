#include "runtime/native/evidence.h"

hd_evidence hd_no_evidence = {.count = HD_SCHEDULER_OPERATIONS};

static hd_evidence *with_capacity(hd_evidence *evidence, uint32_t count) {
  if (evidence && evidence->capacity >= count) return evidence;
  free(evidence);
  evidence = hd_memory_allocate(offsetof(hd_evidence, entries) + count * sizeof(hd_evidence_entry));
  evidence->capacity = count;
  return evidence;
}

void hd_evidence_rebuild(hd_machine *machine, hd_fibre *fibre) {
  const hd_handler_layout *layout = hd_handler_layout_of(fibre->subject);
  hd_evidence *outer = fibre->parent->evidence;
  uint32_t count = outer->count > layout->evidence_count ? outer->count : layout->evidence_count;
  hd_evidence *own = with_capacity(fibre->extra->own_evidence, count);
  own->stamp = ++machine->native.last_stamp;
  own->outer_stamp = outer->stamp;
  own->layout = layout;
  own->count = count;
  hd_words_copy((hd_value *)hd_evidence_at(own, 0), (hd_value *)hd_evidence_at(outer, 0),
                outer->count * 2);
  for (uint32_t i = outer->count; i < count; i++) hd_evidence_at(own, i)->fibre = NULL;
  for (uint32_t i = 0; i < layout->clause_count; i++)
    *hd_evidence_at(own, layout->offsets[i]) =
        (hd_evidence_entry){fibre, hd_int(HD_HANDLER_CLAUSES + i)};
  fibre->extra->own_evidence = own;
}
