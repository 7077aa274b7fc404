#include "tests/tester/writer.h"

#include <stdio.h>
#include <string.h>

// SplitMix64.
uint32_t hd_writer_random(hd_writer *writer, uint32_t limit) {
  uint64_t bits = writer->random += 0x9E3779B97F4A7C15U;
  bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9U;
  bits = (bits ^ bits >> 27) * 0x94D049BB133111EBU;
  return limit ? (bits ^ bits >> 31) % limit : 0;
}

uint32_t hd_writer_decide(hd_writer *writer, uint32_t limit, uint32_t invented) {
  hd_plan *plan = writer->plan;
  if (writer->is_inventing) HD_PUSH(writer->arena, &plan->choices, invented);
  uint32_t at = writer->next_choice++;
  return limit && at < plan->choices.count ? plan->choices.items[at] % limit : 0;
}

static bool has_family(const hd_writer *writer, uint32_t family) {
  return writer->families >> family & 1;
}

char hd_writer_choose_type(hd_writer *writer) {
  static const char types[] = "iiiiiibllfspvgy";
  uint32_t at = hd_writer_random(writer, sizeof types - 1);
  bool is_escape = types[at] == 'g' || types[at] == 'y';
  if (!has_family(writer, is_escape ? HD_FAMILY_ESCAPE : HD_FAMILY_DATA)) at = 0;
  return types[hd_writer_decide(writer, sizeof types - 1, at)];
}

static bool fits(const hd_form *form, char type) { return form->type == 't' || form->type == type; }

static uint32_t weight_of(const hd_writer *writer, const hd_form *form, char type) {
  return fits(form, type) && has_family(writer, form->family) ? form->weight : 0;
}

const hd_form *hd_writer_choose_form(hd_writer *writer, const hd_form *forms, char type) {
  uint32_t count = 0;
  uint32_t total = 0;
  for (; forms[count].text; count++) total += weight_of(writer, &forms[count], type);
  uint32_t invented = 0;
  if (!writer->size && forms == hd_expression_forms)
    invented = writer->handled && !hd_writer_random(writer, 3); // an operation, or else a leaf
  else if (writer->size || forms != hd_body_forms)
    for (uint32_t left = hd_writer_random(writer, total);
         left >= weight_of(writer, &forms[invented], type); invented++)
      left -= weight_of(writer, &forms[invented], type);
  const hd_form *form = &forms[hd_writer_decide(writer, count, invented)];
  return fits(form, type) ? form : forms;
}

const hd_name *hd_writer_choose_name(hd_writer *writer, bool (*suits)(const hd_name *, char),
                                     char type) {
  uint32_t count = 0;
  HD_EACH (name, writer->scope) count += !name->is_hidden && suits(name, type);
  uint32_t near = hd_writer_random(writer, hd_writer_random(writer, count) + 1);
  uint32_t skipped = hd_writer_decide(writer, count, near);
  for (uint32_t i = writer->scope.count; i-- > 0;) {
    const hd_name *name = &writer->scope.items[i];
    if (!name->is_hidden && suits(name, type) && !skipped--) return name;
  }
  return NULL;
}

hd_bookmark hd_writer_enter(hd_writer *writer) {
  hd_plan *outer = writer->plan;
  if (writer->is_inventing) HD_PUSH(writer->arena, &outer->parts, HD_NEW(writer->arena, hd_plan));
  uint32_t at = writer->next_part++;
  hd_bookmark bookmark = {outer, writer->next_choice, writer->next_part, writer->size,
                          writer->scope.count};
  writer->plan = at < outer->parts.count ? outer->parts.items[at] : HD_NEW(writer->arena, hd_plan);
  writer->next_choice = writer->next_part = 0;
  writer->size = writer->size * (3 + hd_writer_random(writer, 6)) / 11;
  return bookmark;
}

void hd_writer_leave(hd_writer *writer, hd_bookmark bookmark) {
  writer->plan = bookmark.plan;
  writer->next_choice = bookmark.next_choice;
  writer->next_part = bookmark.next_part;
  writer->size = bookmark.size;
  writer->scope.count = bookmark.scope;
}

void hd_writer_put(hd_writer *writer, char byte) {
  hd_buffer *text = &writer->text;
  if (byte == '}') writer->indent--;
  if (text->length && text->bytes[text->length - 1] == '\n')
    for (uint32_t i = 0; i < writer->indent; i++) hd_buffer_put(text, ' ');
  if (byte == '{') writer->indent++;
  hd_buffer_put(text, byte);
}

void hd_writer_say(hd_writer *writer, const char *format, ...) {
  hd_buffer words = {0};
  va_list arguments;
  va_start(arguments, format);
  hd_buffer_vformat(&words, format, arguments);
  va_end(arguments);
  for (size_t i = 0; i < words.length; i++) hd_writer_put(writer, words.bytes[i]);
  hd_buffer_free(&words);
}

void hd_writer_mark(hd_writer *writer, hd_features features) {
  hd_mark mark = {writer->text.length, features};
  if (features) HD_PUSH(writer->arena, &writer->specimen.marks, mark);
}

hd_name hd_name_of_function(hd_writer *writer, const char *parameters, char result) {
  hd_name name = {++writer->numbers, .result = result};
  (void)snprintf(name.parameters, sizeof name.parameters, "%s", parameters);
  if (strcmp(parameters, "i") == 0 && result == 'i') name.type = 'g';
  if (strcmp(parameters, "i") == 0 && result == 'y') name.type = 'r';
  return name;
}

hd_name hd_name_of_value(hd_writer *writer, char type) {
  if (type == 'g') return hd_name_of_function(writer, "i", 'i');
  if (type == 'r') return hd_name_of_function(writer, "i", 'y');
  return (hd_name){++writer->numbers, type};
}

void hd_writer_say_name(hd_writer *writer, const hd_name *name) {
  int letter = name->is_resumption ? 'k' : name->result ? 'f' : 'x';
  hd_writer_say(writer, "%c%u", letter, name->number);
}

void hd_writer_bind(hd_writer *writer, hd_name name) {
  name.handlers = writer->handlers;
  name.functions = writer->functions;
  HD_PUSH(writer->arena, &writer->scope, name);
}
