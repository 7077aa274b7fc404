// Holds the numbers of abi.h to the structures that they describe.
#include "runtime/native/evidence.h"
#include "runtime/native/frozen.h"
#include "runtime/native/stubs.h"

#define HD_ABI_MATCHES(name, type, member)                                                         \
  _Static_assert(HD_ABI_##name == offsetof(type, member), "abi.h misplaces " #member)
#define HD_ABI_IS(name, value)                                                                     \
  _Static_assert(HD_ABI_##name == (value), "abi.h is wrong about " #name)

HD_ABI_MATCHES(MACHINE_TOP, hd_machine, heap.top);
HD_ABI_MATCHES(MACHINE_LIMIT, hd_machine, heap.limit);
HD_ABI_MATCHES(MACHINE_YOUNG_BYTES, hd_machine, heap.young_bytes);
HD_ABI_MATCHES(MACHINE_NURSERY_BYTES, hd_machine, heap.nursery_bytes);
HD_ABI_MATCHES(MACHINE_FUEL, hd_machine, fuel);
HD_ABI_MATCHES(MACHINE_FIBRE, hd_machine, native.fibre);
HD_ABI_MATCHES(MACHINE_EVIDENCE, hd_machine, native.evidence);
HD_ABI_MATCHES(MACHINE_STACK_LIMIT, hd_machine, native.stack_limit);
HD_ABI_MATCHES(MACHINE_CALL, hd_machine, native.c_stack);
HD_ABI_MATCHES(MACHINE_SPARE, hd_machine, native.spare);
HD_ABI_MATCHES(FIBRE_SP, hd_fibre, sp);
HD_ABI_MATCHES(FIBRE_LIMIT, hd_fibre, limit);
HD_ABI_MATCHES(FIBRE_BASE, hd_fibre, base);
HD_ABI_MATCHES(FIBRE_PARENT, hd_fibre, parent);
HD_ABI_MATCHES(FIBRE_EVIDENCE, hd_fibre, evidence);
HD_ABI_MATCHES(FIBRE_SUBJECT, hd_fibre, subject);
HD_ABI_MATCHES(FIBRE_KIND, hd_fibre, kind);
HD_ABI_MATCHES(FIBRE_TARGET, hd_fibre, extra[0].target);
HD_ABI_MATCHES(CALL_CLOSURE, hd_call, closure);
HD_ABI_MATCHES(CALL_HOOKS, hd_call, hooks);
HD_ABI_MATCHES(HOOK_RUN, hd_hooks, run);
HD_ABI_MATCHES(HOOK_AFTER_PRIMITIVE, hd_hooks, after_primitive);
HD_ABI_MATCHES(HOOK_FINISH, hd_hooks, finish);
HD_ABI_MATCHES(HOOK_UNDER, hd_hooks, under);
HD_ABI_MATCHES(HOOK_RESUME, hd_hooks, resume);
HD_ABI_MATCHES(HOOK_THAW, hd_hooks, thaw);
HD_ABI_MATCHES(HOOK_GROW, hd_hooks, grow);
HD_ABI_MATCHES(MACHINE_LAST_STAMP, hd_machine, native.last_stamp);
HD_ABI_MATCHES(FIBRE_OWN_EVIDENCE, hd_fibre, extra[0].own_evidence);
HD_ABI_MATCHES(FIBRE_PARAMETERS, hd_fibre, extra[0].parameters);
HD_ABI_MATCHES(EVIDENCE_STAMP, hd_evidence, stamp);
HD_ABI_MATCHES(EVIDENCE_OUTER_STAMP, hd_evidence, outer_stamp);
HD_ABI_MATCHES(EVIDENCE_LAYOUT, hd_evidence, layout);
HD_ABI_MATCHES(EVIDENCE_COUNT, hd_evidence, count);
HD_ABI_MATCHES(EVIDENCE_CAPACITY, hd_evidence, capacity);
HD_ABI_MATCHES(EVIDENCE_ENTRIES, hd_evidence, entries);
HD_ABI_MATCHES(LAYOUT_IS_SHALLOW, hd_handler_layout, is_shallow);
HD_ABI_MATCHES(LAYOUT_PARAMETER_COUNT, hd_handler_layout, parameter_count);
HD_ABI_MATCHES(LAYOUT_EVIDENCE_COUNT, hd_handler_layout, evidence_count);
HD_ABI_MATCHES(LAYOUT_CLAUSE_COUNT, hd_handler_layout, clause_count);
HD_ABI_MATCHES(LAYOUT_OFFSETS, hd_handler_layout, offsets);
HD_ABI_MATCHES(HOOK_HANDLE, hd_hooks, handle);
HD_ABI_MATCHES(HOOK_CAPTURE, hd_hooks, capture);
HD_ABI_MATCHES(HOOK_ABORT, hd_hooks, abort);
HD_ABI_MATCHES(HOOK_DROP, hd_hooks, drop);

HD_ABI_IS(CALL_BYTES, sizeof(hd_call));
HD_ABI_IS(UNIT, HD_UNIT);
HD_ABI_IS(SUSPEND, HD_SUSPEND);
HD_ABI_IS(KIND_HANDLER, HD_FIBRE_HANDLER);
HD_ABI_IS(KIND_UNDER, HD_FIBRE_UNDER);
HD_ABI_IS(KIND_SHIFT, HD_KIND_SHIFT);
HD_ABI_IS(KIND_FLAT_VARIANT, HD_KIND_FLAT_VARIANT);
HD_ABI_IS(KIND_FLOAT, HD_KIND_FLOAT);
HD_ABI_IS(KIND_STRING, HD_KIND_STRING);
_Static_assert(HD_KIND_RECORD < HD_KIND_FLAT_VARIANT && HD_KIND_VARIANT < HD_KIND_FLAT_VARIANT,
               "order.S takes the first three kinds for records and variants");
HD_ABI_IS(HANDLER_LAYOUT, HD_HANDLER_LAYOUT);
HD_ABI_IS(HANDLER_RETURN, HD_HANDLER_RETURN);
HD_ABI_IS(HANDLER_CLAUSES, HD_HANDLER_CLAUSES);
HD_ABI_IS(FROZEN_KIND, 1 + offsetof(hd_frozen_fibre, kind_and_count) / 8);
HD_ABI_IS(FROZEN_SUBJECT, 1 + offsetof(hd_frozen_fibre, subject) / 8);
HD_ABI_IS(FROZEN_FRAMES, 1 + offsetof(hd_frozen_fibre, frames) / 8);
HD_ABI_IS(LONE_RESUMPTION_HEADER,
          HD_HEADER(HD_KIND_RESUMPTION, 1 + sizeof(hd_frozen_fibre) / 8, 0));
HD_ABI_IS(FRAMES_HEADER, HD_HEADER(HD_KIND_FRAMES, 0, 0));
_Static_assert(HD_RED_ZONE == (HD_MAX_SAVED_REGISTERS + 2) * 8, "the red zone has the wrong size");
