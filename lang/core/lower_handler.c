#include "lang/core/lower_handler.h"

#include "lang/core/lower_primitive.h"
#include "lang/core/match.h"
#include "lang/core/ownership.h"

typedef struct handler_lowering {
  hd_lowering *l;
  const hd_handle *handle;
  hd_expression_lowerer *lower;
} handler_lowering;

// The handler's parameters are matched with each case's own patterns.
static hd_patterns row_of(const handler_lowering *h, hd_patterns own) {
  hd_patterns row = {0};
  HD_EACH (pattern, own) HD_PUSH(&h->l->scratch, &row, *pattern);
  HD_EACH (parameter, h->handle->parameters) HD_PUSH(&h->l->scratch, &row, parameter->pattern);
  return row;
}

static hd_match_arm *match_variables(hd_lowering *l, hd_term **body, hd_variables own,
                                     hd_variables parameters, hd_pattern_rows rows) {
  hd_places subjects = {0};
  for (uint32_t i = 0; i < own.count + parameters.count; i++) {
    hd_variable *variable = i < own.count ? own.items[i] : parameters.items[i - own.count];
    HD_PUSH(&l->scratch, &subjects, hd_subject_of_atom(&l->scratch, hd_atom_variable(variable)));
  }
  hd_block block = hd_block_at(body);
  return hd_match(&l->builder, &l->scratch, &block, subjects, rows);
}

static void lower_arm(const handler_lowering *h, const hd_match_arm *arm,
                      const hd_expression *body) {
  HD_EACH (name, arm->names) hd_lowering_bind(h->l, name->binding, name->atom);
  *arm->body = h->lower(h->l, body);
}

static void bind_resumption(hd_lowering *l, const hd_binding *binding, void *context) {
  const hd_meaning *meaning = context;
  hd_lowering_bind(l, binding, meaning->atom);
  hd_meaning_of(l, binding)->resumption = meaning->resumption;
}

static void lower_branch(const handler_lowering *h, hd_variable *resumption,
                         const hd_match_arm *arm, const hd_operation_case *written) {
  hd_lowering *l = h->l;
  hd_resumption_use *use = HD_NEW(&l->scratch, hd_resumption_use);
  use->depth = l->depth;
  hd_meaning meaning = {hd_atom_variable(resumption), use};
  hd_pattern_each_name(l, written->resumption, bind_resumption, &meaning);
  hd_lowering_at(l, written->span);
  lower_arm(h, arm, written->body);
  if (!use->escapes)
    hd_own_resumption(hd_lowering_at(l, written->span), arm->body, resumption, &l->settled);
}

static void lower_mismatch(hd_lowering *l, const hd_clause *clause, hd_term **slot) {
  hd_buffer message = {0};
  hd_buffer_format(&message, "no case of the handler matches the operation %s",
                   hd_symbol_text(clause->operation));
  *slot = hd_lower_match_failure(l, hd_buffer_text(&message));
  hd_own_resumption(&l->builder, slot, clause->resumption, &l->settled);
  hd_buffer_free(&message);
}

static hd_clause lower_clause(const handler_lowering *h, const hd_operation_case *first) {
  hd_lowering *l = h->l;
  HD_VECTOR(const hd_operation_case *) cases = {0};
  hd_pattern_rows rows = {0};
  HD_EACH (written, h->handle->operations) {
    if (written->label.name != first->label.name) continue;
    HD_PUSH(&l->scratch, &cases, written);
    HD_PUSH(&l->scratch, &rows, row_of(h, written->arguments));
  }
  hd_builder *b = hd_lowering_at(l, first->span);
  hd_clause clause = {.operation = first->label.name, .site = b->site};
  clause.arguments = hd_build_fresh(b, first->arguments.count);
  clause.resumption = hd_build_variable(b, HD_SYMBOL_NONE);
  clause.parameters = hd_build_fresh(b, h->handle->parameters.count);
  hd_match_arm *arms = match_variables(l, &clause.body, clause.arguments, clause.parameters, rows);
  if (arms[cases.count].body) lower_mismatch(l, &clause, arms[cases.count].body);
  for (uint32_t i = 0; i < cases.count; i++)
    if (arms[i].body) lower_branch(h, clause.resumption, &arms[i], cases.items[i]);
  return clause;
}

static void lower_return_clause(const handler_lowering *h, hd_handler *handler) {
  hd_lowering *l = h->l;
  hd_cases cases = h->handle->returns;
  hd_pattern_rows rows = {0};
  HD_EACH (c, cases) HD_PUSH(&l->scratch, &rows, row_of(h, (hd_patterns){&c->pattern, 1}));
  hd_builder *b = hd_lowering_at(l, cases.items[0].pattern->span);
  handler->result = hd_build_variable(b, HD_SYMBOL_NONE);
  handler->parameters = hd_build_fresh(b, h->handle->parameters.count);
  hd_match_arm *arms = match_variables(l, &handler->on_return, (hd_variables){&handler->result, 1},
                                       handler->parameters, rows);
  if (arms[cases.count].body)
    *arms[cases.count].body =
        hd_lower_match_failure(l, "no case of the handler matches the result");
  for (uint32_t i = 0; i < cases.count; i++)
    if (arms[i].body) lower_arm(h, &arms[i], cases.items[i].body);
}

static bool has_clause(const hd_handler *handler, hd_symbol operation) {
  HD_EACH (clause, handler->clauses) {
    if (clause->operation == operation) return true;
  }
  return false;
}

hd_term *hd_lower_handle(hd_lowering *lowering, const hd_expression *handle, hd_atoms initial,
                         hd_expression_lowerer *lower) {
  handler_lowering h = {lowering, handle->handle, lower};
  hd_term *term = hd_build_handle(hd_lowering_at(lowering, handle->span), NULL);
  term->handle.body = lower(lowering, h.handle->body);
  hd_handler *handler = term->handle.handler;
  handler->is_shallow = h.handle->is_shallow;
  handler->initial = initial;
  HD_EACH (written, h.handle->operations) {
    if (!has_clause(handler, written->label.name))
      HD_PUSH(&lowering->image->arena, &handler->clauses, lower_clause(&h, written));
  }
  if (h.handle->returns.count) lower_return_clause(&h, handler);
  lowering->builder.site = term->site;
  return term;
}
