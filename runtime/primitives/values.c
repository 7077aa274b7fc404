// Primitives on values of any type, on lists, and on the boxes that hide the library's types.
#include "runtime/primitives/tables.h"
#include "runtime/schema.h"
#include "runtime/show.h"

HD_PRIMITIVE(show) {
  if (hd_is_int(arguments[0])) return hd_string_of_int(machine, arguments[0]); // needs no buffer
  hd_buffer text = {0};
  hd_show(&text, arguments[0], machine->image->memory_limit); // too long to afford, if it stopped
  return hd_string_of_buffer(machine, &text);
}

HD_PRIMITIVE(splice) {
  return hd_is_string(arguments[0]) ? arguments[0] : show(machine, arguments);
}

HD_PRIMITIVE(schema_text) {
  const char *text = hd_schema_of(arguments[0])->text;
  return hd_string_new(&machine->heap, text, strlen(text));
}

HD_PRIMITIVE(gensym) { return hd_int(atomic_fetch_add(&machine->image->gensyms, 1) + 1); }

HD_PRIMITIVE(cons) { return hd_cons_new(&machine->heap, arguments[0], arguments[1]); }
HD_PRIMITIVE(head) { return hd_head(arguments[0]); }
HD_PRIMITIVE(tail) { return hd_tail(arguments[0]); }

HD_PRIMITIVE(seal) { return hd_sealed_new(&machine->heap, hd_int_of(arguments[0]), arguments[1]); }
HD_PRIMITIVE(unseal) { return hd_fields(arguments[0])[0]; }

// A note is one more field at the end of a closure, which its code never reads. No program can get
// at the box around it, so none can capture one.
HD_PRIMITIVE(annotate) {
  hd_value function = arguments[0];
  if (!hd_is_kind(function, HD_KIND_CLOSURE)) return function;
  size_t size = hd_object_size(function);
  hd_value note = hd_sealed_new(&machine->heap, HD_SEAL_NOTE, arguments[1]);
  hd_value copy =
      hd_heap_allocate(&machine->heap, HD_KIND_CLOSURE, size + 1, hd_object_info(function));
  memcpy(hd_fields(copy), hd_fields(function), size * sizeof(hd_value));
  hd_fields(copy)[size] = note;
  return copy;
}

HD_PRIMITIVE(annotation) {
  if (!hd_is_kind(arguments[0], HD_KIND_CLOSURE)) return hd_nothing();
  hd_value last = hd_fields(arguments[0])[hd_object_size(arguments[0]) - 1];
  bool is_note = hd_is_kind(last, HD_KIND_SEALED) && hd_object_info(last) == HD_SEAL_NOTE;
  return is_note ? hd_just_new(&machine->heap, hd_fields(last)[0]) : hd_nothing();
}

const hd_primitive hd_value_primitives[] = {
    {"cast", "(a) -> b", 1, HD_PURE, NULL, "The same value, at any type.", HD_CAST},
    {"show", "(a) -> String", 1, HD_MAY_FAIL, show, "The value as text."},
    {"splice", "(a) -> String", 1, HD_MAY_FAIL, splice, "A String as it is, and otherwise `show`."},
    {"schemaText", "(Schema(a)) -> String", 1, HD_PURE, schema_text,
     "The type that it stands for."},
    {"gensym", "() -> Int", 0, HD_EFFECTFUL, gensym, "A number that no other call has given."},
    {"listCons", "(a, [a]) -> [a]", 2, HD_PURE, cons, "The operator ::.", HD_LIST_CONS},
    {"listHead", "([a]) -> a", 1, HD_PURE, head, "Of a list that is not empty.", HD_LIST_HEAD},
    {"listTail", "([a]) -> [a]", 1, HD_PURE, tail, "Of a list that is not empty.", HD_LIST_TAIL},
    {"seal", "(Int, a) -> b", 2, HD_PURE, seal, "Boxes the representation of an hd_seal's type.",
     HD_SEAL},
    {"unseal", "(a) -> b", 1, HD_PURE, unseal, "What `seal` boxed.", HD_UNSEAL},
    {"annotate", "(f, a) -> f", 2, HD_PURE, annotate,
     "A function that does the same, and may carry this note. A note is only ever a shortcut.",
     HD_ANNOTATE},
    {"annotation", "(f) -> Maybe(a)", 1, HD_PURE, annotation, "The note on a function, if any.",
     HD_ANNOTATION},
    {0},
};
