#include "lang/core/warnings.h"

#include "lang/core/example.h"
#include "runtime/memory.h"

// A match that needs more copies of rows than this is not fully looked into.
enum { SPARE_COPIES = 100000 };

typedef struct inspector {
  hd_diagnostics *diagnostics;
  hd_arena arena;
} inspector;

typedef struct match {
  hd_span span;
  hd_symbol operation; // if the rows are a handler's cases for it
  const char *subject; // how a warning begins
  hd_pattern_rows rows;
  HD_VECTOR(hd_span) spans; // of each row
} match;

static void mark_reached(const hd_decision *decision, bool *is_reached) {
  switch (decision->kind) {
  case HD_DECIDED: is_reached[decision->row.index] = true; break;
  case HD_TEST:
    HD_EACH (outcome, decision->test.outcomes) mark_reached(outcome->next, is_reached);
    if (decision->test.otherwise) mark_reached(decision->test.otherwise, is_reached);
    break;
  case HD_TRY:
    mark_reached(decision->try.first, is_reached);
    mark_reached(decision->try.second, is_reached);
    break;
  case HD_BACKTRACK: break;
  }
}

static void warn_of_failure(inspector *in, const match *m, const hd_decision *decision,
                            hd_places subjects) {
  hd_buffer example = {0};
  if (m->operation) hd_buffer_format(&example, "%s(", hd_symbol_text(m->operation));
  if (hd_print_unmatched(&example, decision, subjects, m->rows.count))
    hd_report_warning(in->diagnostics, m->span, "%s `%s%s`", m->subject, hd_buffer_text(&example),
                      m->operation ? ")" : "");
  hd_buffer_free(&example);
}

static void inspect_match(inspector *in, const match *m) {
  if (!m->rows.count) return;
  hd_arena arena = {0};
  hd_places subjects = {0};
  for (uint32_t i = 0; i < m->rows.items[0].count; i++)
    HD_PUSH(&arena, &subjects, hd_place_new(&arena));
  hd_decision *decision = hd_decide(&arena, subjects, m->rows, SPARE_COPIES);
  warn_of_failure(in, m, decision, subjects);
  bool *is_reached = HD_NEW_ARRAY(&arena, bool, m->rows.count + 1);
  mark_reached(decision, is_reached);
  for (uint32_t i = 0; i < m->rows.count; i++)
    if (!is_reached[i])
      hd_report_warning(in->diagnostics, m->spans.items[i],
                        "this case is never reached: those before it match all that it does");
  hd_arena_free(&arena);
}

static void add_row(inspector *in, match *m, hd_patterns row, hd_span span) {
  HD_PUSH(&in->arena, &m->rows, row);
  HD_PUSH(&in->arena, &m->spans, span);
}

static void inspect_pattern(inspector *in, hd_pattern **pattern) {
  if ((*pattern)->kind == HD_PATTERN_NAME || (*pattern)->kind == HD_PATTERN_ANY) return;
  match m = {(*pattern)->span, .subject = "this pattern can fail: it does not match"};
  add_row(in, &m, (hd_patterns){pattern, 1}, m.span);
  inspect_match(in, &m);
}

static void inspect(inspector *in, const hd_expression *e);

static void inspect_all(inspector *in, hd_expressions all) {
  HD_EACH (e, all) inspect(in, *e);
}

static void inspect_cases(inspector *in, hd_cases cases, hd_span span, const char *subject) {
  match m = {span, .subject = subject};
  HD_EACH (c, cases) {
    add_row(in, &m, (hd_patterns){&c->pattern, 1}, c->pattern->span);
    inspect(in, c->body);
  }
  inspect_match(in, &m);
}

static void inspect_operation(inspector *in, const hd_handle *handle,
                              const hd_operation_case *first) {
  match m = {first->span, first->label.name, "this handler can fail: no case matches"};
  HD_EACH (c, handle->operations) {
    if (c->label.name != first->label.name) continue;
    if (c < first) return;
    add_row(in, &m, c->arguments, c->span);
  }
  inspect_match(in, &m);
}

static void inspect_handle(inspector *in, const hd_handle *handle) {
  inspect(in, handle->body);
  HD_EACH (parameter, handle->parameters) {
    inspect_pattern(in, &parameter->pattern);
    inspect(in, parameter->initial);
  }
  HD_EACH (c, handle->operations) {
    inspect_operation(in, handle, c);
    inspect(in, c->body);
  }
  if (handle->returns.count)
    inspect_cases(in, handle->returns, handle->returns.items[0].pattern->span,
                  "this handler can fail: no case matches the result");
}

static void inspect_declaration(inspector *in, hd_declaration *declaration) {
  switch (declaration->kind) {
  case HD_DECLARATION_VAR:
    inspect_pattern(in, &declaration->var.pattern);
    inspect(in, declaration->var.value);
    break;
  case HD_DECLARATION_FUNCTIONS:
    HD_EACH (definition, declaration->functions.definitions) inspect(in, definition->lambda);
    break;
  case HD_DECLARATION_EXPRESSION: inspect(in, declaration->expression); break;
  case HD_DECLARATION_TYPES: break;
  }
}

static void inspect(inspector *in, const hd_expression *e) {
  if (!e) return;
  switch (e->kind) {
  case HD_EXPRESSION_LAMBDA:
    HD_EACH (parameter, e->lambda.parameters) inspect_pattern(in, parameter);
    inspect(in, e->lambda.body);
    break;
  case HD_EXPRESSION_CALL:
    inspect(in, e->call.function);
    inspect_all(in, e->call.arguments);
    break;
  case HD_EXPRESSION_RECORD:
  case HD_EXPRESSION_UPDATE:
    HD_EACH (field, e->record.fields) inspect(in, field->value);
    inspect(in, e->record.base);
    break;
  case HD_EXPRESSION_CONS:
  case HD_EXPRESSION_AND:
  case HD_EXPRESSION_OR:
    inspect(in, e->pair.left);
    inspect(in, e->pair.right);
    break;
  case HD_EXPRESSION_IF:
    inspect(in, e->branch.condition);
    inspect(in, e->branch.then);
    inspect(in, e->branch.otherwise);
    break;
  case HD_EXPRESSION_SWITCH:
    inspect(in, e->match.subject);
    inspect_cases(in, e->match.cases, e->span, "this match can fail: no case matches");
    break;
  case HD_EXPRESSION_BLOCK:
    HD_EACH (declaration, e->block.declarations) inspect_declaration(in, *declaration);
    inspect(in, e->block.result);
    break;
  case HD_EXPRESSION_PROJECT: inspect(in, e->project.record); break;
  case HD_EXPRESSION_VARIANT: inspect(in, e->variant.payload); break;
  case HD_EXPRESSION_LIST: inspect_all(in, e->items); break;
  case HD_EXPRESSION_ANNOTATE:
  case HD_EXPRESSION_UPCAST: inspect(in, e->cast.operand); break;
  case HD_EXPRESSION_GENERALISE:
  case HD_EXPRESSION_INSTANTIATE: inspect(in, e->operand); break;
  case HD_EXPRESSION_DO: inspect_all(in, e->perform.arguments); break;
  case HD_EXPRESSION_HANDLE: inspect_handle(in, e->handle); break;
  case HD_EXPRESSION_LITERAL:
  case HD_EXPRESSION_NAME:
  case HD_EXPRESSION_OPERATORS: break;
  }
}

void hd_warn_of_matches(hd_diagnostics *diagnostics, const hd_unit *unit) {
  inspector in = {diagnostics};
  HD_EACH (declaration, unit->declarations) {
    if ((*declaration)->span.source == unit->source) inspect_declaration(&in, *declaration);
  }
  inspect(&in, unit->result);
  hd_arena_free(&in.arena);
}
