#include "services/command/configuration.h"

#include "lang/core/print.h"
#include "lang/core/walk.h"
#include "runtime/cek_state.h"
#include "runtime/data.h"
#include "runtime/show.h"

enum { VALUE_BYTES = 40, CONTROL_BYTES = 160, MOST_VALUES = 8, MOST_FRAMES = 6, MOST_PAIRS = 8 };

static void heading(hd_buffer *out, const char *name) { hd_buffer_format(out, "   %-10s", name); }

// Cuts what was appended since `start` down to about `most` bytes, between two characters.
static void abridge(hd_buffer *out, size_t start, size_t most) {
  if (out->length - start <= most) return;
  out->length = start + most;
  while (((uint8_t)out->bytes[out->length] & 0xC0) == 0x80) out->length--;
  hd_buffer_print(out, "...");
}

static void describe_data(hd_buffer *out, hd_value value) {
  size_t start = out->length;
  hd_show(out, value, start + VALUE_BYTES);
  abridge(out, start, VALUE_BYTES);
}

// Continuations

static void describe_frame(hd_buffer *out, hd_value frames) {
  static const char *const marks[] = {
      [HD_FRAME_ATTEMPT] = "attempt",         [HD_FRAME_SHIELD] = "shield",
      [HD_FRAME_FINALLY] = "finally",         [HD_FRAME_ON_ABANDON] = "onAbandon",
      [HD_FRAME_THEN_RETURN] = "then return", [HD_FRAME_THEN_RAISE] = "then raise",
      [HD_FRAME_BATCH] = "more clean-ups",    [HD_FRAME_ABANDONED] = "then end",
  };
  const hd_term *term = hd_cek_frame_of(frames)->term;
  hd_cek_frame_kind kind = hd_cek_frame_kind_of(frames);
  if (kind == HD_FRAME_LET) {
    hd_buffer_print(out, "let ");
    hd_variable_print(out, term->let.variable);
  } else if (kind == HD_FRAME_ON_ABANDON && term->kind == HD_TERM_GUARD) {
    hd_buffer_print(out, "guard ");
    hd_atom_print(out, term->guard.resumption);
  } else {
    hd_buffer_print(out, marks[kind]);
  }
}

static void describe_frames(hd_buffer *out, hd_value frames) {
  hd_buffer_put(out, '[');
  for (size_t count = 0; frames != HD_NIL; frames = hd_cek_frame_of(frames)->next) {
    if (count) hd_buffer_print(out, ", ");
    if (++count > MOST_FRAMES) break;
    describe_frame(out, frames);
  }
  hd_buffer_print(out, frames == HD_NIL ? "]" : "...]");
}

static void describe_handler(hd_buffer *out, const hd_term *handle) {
  const hd_handler *handler = handle->handle.handler;
  hd_buffer_print(out, handler->is_shallow ? " in shallowhandle {" : " in handle {");
  HD_EACH (clause, handler->clauses)
    hd_buffer_format(out, "%s%s", clause == handler->clauses.items ? "" : ", ",
                     hd_symbol_text(clause->operation));
  hd_buffer_put(out, '}');
}

static void describe_pair(hd_buffer *out, const hd_cek_pair *pair) {
  describe_frames(out, pair->frames);
  if (pair->handler == HD_UNIT) {
    hd_buffer_print(out, " at the top");
    return;
  }
  const hd_cek_handler *handler = hd_cek_handler_of(pair->handler);
  describe_handler(out, handler->term);
  uint32_t count = handler->term->handle.handler->initial.count;
  for (uint32_t i = 0; i < count; i++) {
    hd_buffer_print(out, i ? ", " : " (");
    describe_data(out, handler->parameters[i]);
  }
  if (count) hd_buffer_put(out, ')');
}

// The first few of a list of pairs. Gives how many, and sets `rest` to the others.
static size_t take_pairs(hd_value *rest, const hd_cek_pair **pairs) {
  size_t count = 0;
  for (; *rest != HD_NIL && count < MOST_PAIRS; *rest = hd_cek_pair_of(*rest)->next)
    pairs[count++] = hd_cek_pair_of(*rest);
  return count;
}

// Innermost first, whichever way the list runs. `separator` follows each.
static void describe_pairs(hd_buffer *out, hd_value list, bool is_reversed, const char *separator) {
  const hd_cek_pair *pairs[MOST_PAIRS];
  size_t count = take_pairs(&list, pairs);
  if (list != HD_NIL && is_reversed) hd_buffer_format(out, "...%s", separator);
  for (size_t i = 0; i < count; i++) {
    describe_pair(out, pairs[is_reversed ? count - 1 - i : i]);
    hd_buffer_print(out, separator);
  }
  if (list != HD_NIL && !is_reversed) hd_buffer_format(out, "...%s", separator);
}

static void describe_stack(hd_buffer *out, const char *name, hd_value list, bool is_reversed) {
  static const char indent[] = "\n             ";
  if (list == HD_NIL) return;
  heading(out, name);
  describe_pairs(out, list, is_reversed, indent);
  out->length -= strlen(indent) - 1;
}

// Values

static void describe_value(hd_buffer *out, hd_value value) {
  if (hd_is_kind(value, HD_KIND_RESUMPTION)) {
    const hd_cek_resumption *resumption = HD_CEK_VIEW(hd_cek_resumption, value);
    hd_buffer_put(out, '<');
    describe_pairs(out, resumption->forwarded, true, "; ");
    describe_frames(out, resumption->frames);
    if (resumption->handle) describe_handler(out, resumption->handle);
    hd_buffer_put(out, '>');
  } else if (hd_is_kind(value, HD_KIND_CLOSURE)) {
    const hd_site *site = HD_CEK_VIEW(hd_cek_closure, value)->function->site;
    hd_buffer_print(out, site->span.source ? "fun at " : "fun");
    if (site->span.source) hd_span_print(out, site->span);
  } else {
    describe_data(out, value);
  }
}

// The variables that a term names itself, or in the part that it runs first.
typedef struct {
  const hd_variable *items[MOST_VALUES];
  size_t count;
} mentions;

static void mention(void *context, hd_atom *atom) {
  mentions *found = context;
  if (atom->kind != HD_ATOM_VARIABLE || found->count == MOST_VALUES) return;
  for (size_t i = 0; i < found->count; i++)
    if (found->items[i] == atom->variable) return;
  found->items[found->count++] = atom->variable;
}

static void describe_environment(hd_buffer *out, const hd_term *control, hd_value environment) {
  mentions found = {0};
  while (control->kind == HD_TERM_LET) control = control->let.bound;
  hd_term_visit((hd_term *)control, &(hd_visitor){.atom = mention}, &found);
  for (size_t i = 0; i < found.count; i++) {
    heading(out, i ? "" : "where");
    hd_variable_print(out, found.items[i]);
    hd_buffer_print(out, " = ");
    describe_value(out, hd_cek_look_up(environment, hd_variable_key(found.items[i])));
    hd_buffer_put(out, '\n');
  }
}

// The control

static void describe_term(hd_buffer *out, const hd_term *term) {
  size_t start = out->length;
  hd_term_print_brief(out, term);
  abridge(out, start, CONTROL_BYTES);
  if (!term->site->span.source) return;
  hd_buffer_print(out, "   # ");
  hd_span_print(out, term->site->span);
}

static void describe_control(hd_buffer *out, const hd_machine *machine) {
  switch ((hd_step)machine->step) {
  case HD_STEP_CONTINUE: describe_term(out, machine->cek.control); break;
  case HD_STEP_START:
    hd_buffer_print(out, "call ");
    describe_value(out, machine->value);
    break;
  case HD_STEP_RETURN:
    hd_buffer_print(out, "return ");
    describe_value(out, machine->value);
    break;
  case HD_STEP_RAISE:
    hd_buffer_print(out, "raise ");
    describe_data(out, hd_fields(machine->value)[HD_FAILURE_MESSAGE]);
    break;
  case HD_STEP_ABANDON: hd_buffer_print(out, "cancelled"); break;
  case HD_STEP_WAIT: hd_buffer_print(out, "wait for the scheduler"); break;
  case HD_STEP_EXHAUST: hd_buffer_print(out, "out of memory"); break;
  }
}

void hd_describe_configuration(hd_buffer *out, const hd_machine *machine) {
  heading(out, "control");
  describe_control(out, machine);
  hd_buffer_put(out, '\n');
  if (machine->step == HD_STEP_CONTINUE)
    describe_environment(out, machine->cek.control, machine->cek.environment);
  describe_stack(out, "passed", machine->cek.forwarded, true);
  describe_stack(out, "stack", machine->cek.continuation, false);
  hd_buffer_put(out, '\n');
}

void hd_describe_output(hd_buffer *out, const char *bytes, size_t length) {
  hd_buffer_print(out, "prints ");
  hd_show_string(out, bytes, length);
  hd_buffer_print(out, "\n\n");
}

// A value or a failure is in the code of the frame or handler that it comes to next.
static const hd_term *next_term(const hd_machine *machine) {
  if (machine->step != HD_STEP_RETURN && machine->step != HD_STEP_RAISE)
    return machine->cek.control;
  if (machine->cek.continuation == HD_NIL) return NULL;
  const hd_cek_pair *top = hd_cek_top(machine);
  if (top->frames != HD_NIL) return hd_cek_frame_of(top->frames)->term;
  return top->handler == HD_UNIT ? NULL : hd_cek_handler_of(top->handler)->term;
}

bool hd_is_in_library(const hd_machine *machine) {
  const hd_term *term = next_term(machine);
  return term && term->site->span.source && term->site->span.source->is_library;
}
