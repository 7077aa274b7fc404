// Failures: making one where a machine stands, and printing one.
#include "runtime/data.h"
#include "runtime/machine.h"

enum { TRACE_SITES = 32 };

static hd_value buffer_string(hd_heap *heap, hd_buffer *text) {
  hd_value string = hd_string_new(heap, hd_buffer_text(text), text->length);
  text->length = 0;
  return string;
}

// One line for each call, innermost first. Code that was inlined still names its own function.
static hd_value trace_new(hd_machine *machine) {
  const hd_site *frames[TRACE_SITES + 1];
  size_t frame_count = machine->image->engine->backtrace(machine, frames, HD_COUNT(frames));
  const hd_site *sites[TRACE_SITES + 1];
  size_t count = 0;
  for (size_t i = 0; i < frame_count; i++)
    for (const hd_site *site = frames[i]; site && count < HD_COUNT(sites); site = site->inlined_at)
      sites[count++] = site;

  hd_buffer line = {0};
  hd_value trace = HD_NIL;
  while (count--) {
    if (count == TRACE_SITES)
      hd_buffer_print(&line, "...");
    else
      hd_site_print(&line, sites[count]);
    trace = hd_cons_new(&machine->heap, buffer_string(&machine->heap, &line), trace);
  }
  hd_buffer_free(&line);
  return trace;
}

// Remembered, since interning takes a lock that every worker shares.
static const hd_shape *failure_shape(void) {
  static const hd_symbol labels[] = {HD_SYMBOL_KIND, HD_SYMBOL_MESSAGE, HD_SYMBOL_TRACE};
  static _Atomic(const hd_shape *) shape;
  if (!shape) shape = hd_shape_intern(labels, HD_COUNT(labels));
  return shape;
}

hd_value hd_failure_new(hd_machine *machine, hd_value kind, hd_value message) {
  hd_value fields[] = {kind, message, trace_new(machine)};
  return hd_record_new(&machine->heap, failure_shape(), fields);
}

hd_value hd_machine_raise(hd_machine *machine, hd_value failure) {
  machine->step = HD_STEP_RAISE;
  machine->value = failure;
  return HD_SUSPEND;
}

hd_value hd_machine_fail(hd_machine *machine, const char *kind, const char *format, ...) {
  hd_buffer text = {0};
  va_list arguments;
  va_start(arguments, format);
  hd_buffer_vformat(&text, format, arguments);
  va_end(arguments);
  hd_value message = buffer_string(&machine->heap, &text);
  hd_buffer_free(&text);
  hd_value kind_string = hd_string_new(&machine->heap, kind, strlen(kind));
  return hd_machine_raise(machine, hd_failure_new(machine, kind_string, message));
}

static void print_line(hd_buffer *out, const char *prefix, hd_value string) {
  hd_bytes text = hd_string_of(string);
  hd_buffer_print(out, prefix);
  hd_buffer_append(out, text.bytes, text.length);
  hd_buffer_put(out, '\n');
}

static bool same_text(hd_value left, hd_value right) {
  hd_bytes a = hd_string_of(left);
  hd_bytes b = hd_string_of(right);
  return a.length == b.length && memcmp(a.bytes, b.bytes, a.length) == 0;
}

void hd_failure_print(hd_buffer *out, hd_value failure) {
  print_line(out, "", hd_fields(failure)[HD_FAILURE_MESSAGE]);
  for (hd_value rest = hd_fields(failure)[HD_FAILURE_TRACE]; rest != HD_NIL;) {
    hd_value line = hd_head(rest);
    print_line(out, strcmp(hd_string_of(line).bytes, "...") ? "  at " : "  ", line);
    size_t repeats = 0;
    for (rest = hd_tail(rest); rest != HD_NIL && same_text(hd_head(rest), line); repeats++)
      rest = hd_tail(rest);
    if (repeats) hd_buffer_format(out, "     (%zu more time%s)\n", repeats, repeats > 1 ? "s" : "");
  }
}
