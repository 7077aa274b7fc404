#include "lang/types/wording.h"

const char *hd_phrase(hd_checker *checker, const char *format, ...) {
  hd_buffer text = {0};
  va_list arguments;
  va_start(arguments, format);
  hd_buffer_vformat(&text, format, arguments);
  va_end(arguments);
  const char *phrase = hd_arena_string(&checker->store.arena, text.bytes, text.length);
  hd_buffer_free(&text);
  return phrase;
}

const char *hd_phrase_count(hd_checker *checker, uint32_t count, const char *noun) {
  if (!count) return hd_phrase(checker, "no %ss", noun);
  return hd_phrase(checker, "%u %s%s", count, noun, count == 1 ? "" : "s");
}

const char *hd_phrase_labels(hd_checker *checker, hd_symbols labels) {
  enum { MOST_SHOWN = 8 };
  const char *phrase = "";
  for (uint32_t i = 0; i < labels.count; i++) {
    if (i == MOST_SHOWN) return hd_phrase(checker, "%s and %u more", phrase, labels.count - i);
    const char *joint = !i ? "" : i + 1 == labels.count ? " and " : ", ";
    phrase = hd_phrase(checker, "%s%s`%s`", phrase, joint, hd_symbol_text(labels.items[i]));
  }
  return phrase;
}

bool hd_is_own_span(const hd_span *span) {
  return span && span->source && !span->source->is_library;
}

const hd_use *hd_called_name(const hd_expression *function) {
  while (function->kind == HD_EXPRESSION_CALL && function->call.form == HD_CALL_PLAIN)
    function = function->call.function;
  return function->kind == HD_EXPRESSION_NAME ? &function->use : NULL;
}

// A short name or projection as the user wrote it, with its modules; or NULL.
static const char *quote(hd_checker *checker, const hd_expression *expression) {
  enum { LONGEST = 40 };
  const hd_expression *root = expression;
  while (root->kind == HD_EXPRESSION_PROJECT) root = root->project.record;
  hd_span span = expression->span;
  if (root->kind != HD_EXPRESSION_NAME || span.end - span.start > LONGEST) return NULL;
  const char *text = span.source->text + span.start;
  int length = (int)(span.end - span.start);
  if (length > 2 && *text == '`') return hd_phrase(checker, "%.*s", length, text);
  for (int i = 0; i < length; i++)
    if (text[i] == '\n' || text[i] == ' ') return NULL;
  return hd_phrase(checker, "`%.*s`", length, text);
}

const char *hd_phrase_subject(hd_checker *checker, const hd_expression *expression) {
  const char *quoted = quote(checker, expression);
  if (quoted) return quoted;
  if (expression->kind == HD_EXPRESSION_LAMBDA) return "this function";
  bool is_call = expression->kind == HD_EXPRESSION_CALL && expression->call.form == HD_CALL_PLAIN;
  return is_call ? "this call" : "this";
}

const char *hd_phrase_callee(hd_checker *checker, const hd_expression *call) {
  switch (call->call.form) {
  case HD_CALL_RANGE: return "a range";
  case HD_CALL_FOR: return "`for`";
  case HD_CALL_ORDER_BY: return "`orderby`";
  case HD_CALL_SPLICE: return "a splice";
  case HD_CALL_SPAWN: return "a spawned process";
  case HD_CALL_RECEIVE: return "`receive`";
  default: break;
  }
  const hd_expression *function = call->call.function;
  while (function->kind == HD_EXPRESSION_CALL && function->call.form == HD_CALL_PLAIN)
    function = function->call.function;
  const char *quoted = quote(checker, function);
  return quoted ? quoted : "the function";
}

const char *hd_phrase_expecter(hd_checker *checker, const hd_reason *reason) {
  const char *name = hd_symbol_text(reason->name);
  switch (reason->kind) {
  case HD_REASON_PROGRAM:
  case HD_REASON_INFERRED: return "its other uses need";
  case HD_REASON_ARGUMENT:
    return hd_phrase(checker, "%s expects", hd_phrase_callee(checker, reason->call));
  case HD_REASON_SIGNATURE: return hd_phrase(checker, "the signature of `%s` requires", name);
  case HD_REASON_RECURSION: return hd_phrase(checker, "a recursive use of `%s` needs", name);
  case HD_REASON_ANNOTATION: return "the annotation requires";
  case HD_REASON_OPERATION:
    if (reason->name == checker->hear) return "the mailbox here has";
    if (!reason->origin || reason->origin->kind == HD_ORIGIN_WRITTEN)
      return hd_phrase(checker, "the type of `%s` requires", name);
    return hd_phrase(checker, "an earlier use of `%s` has", name);
  case HD_REASON_BRANCH: return "the first branch has";
  case HD_REASON_ITEM: return "the first item has";
  case HD_REASON_CLAUSE: return "the return clause has";
  case HD_REASON_HANDLED: return "the handled computation has";
  case HD_REASON_CONS: return "`::` expects";
  case HD_REASON_CONDITION: return "a condition needs";
  case HD_REASON_AND: return "`&&` expects";
  case HD_REASON_OR: return "`||` expects";
  case HD_REASON_STATEMENT: return "a statement needs";
  case HD_REASON_NO_ELSE: return "an `if` with no `else` needs";
  case HD_REASON_SUBJECT: return "it matches a value of type";
  }
  HD_UNREACHABLE("unknown reason");
}

hd_symbols hd_possible_labels(hd_checker *checker, hd_type *row) {
  hd_symbols labels = {0};
  hd_row view;
  hd_row_read(&checker->store, row, &view);
  hd_row_sort_by_label(&view);
  for (uint32_t i = 0; i < view.count; i++)
    if (view.fields[i].presence->kind != HD_TYPE_ABSENT)
      HD_PUSH(&checker->store.arena, &labels, view.fields[i].label);
  hd_row_release(&view);
  return labels;
}

bool hd_suggest_label(hd_checker *checker, hd_symbol wanted, hd_type *row) {
  hd_nearest nearest = {.wanted = wanted};
  hd_symbols labels = hd_possible_labels(checker, row);
  HD_EACH (label, labels) {
    if (*label != wanted) hd_nearest_offer(&nearest, *label);
  }
  return hd_report_nearest(checker->diagnostics, &nearest);
}
