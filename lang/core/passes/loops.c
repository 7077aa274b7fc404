#include "lang/core/passes/loops.h"

#include "lang/core/copy.h"

enum { MAX_CONTIFIED_SIZE = 600, MAX_HOST_SIZE = 2000 };

typedef struct call_list {
  hd_arena *arena;
  const hd_function *callee; // or NULL for any top-level function
  hd_term_list calls;
} call_list;

static void add_call(void *context, hd_term *tail) {
  call_list *list = context;
  if (tail->kind != HD_TERM_APPLY || tail->apply.function.kind != HD_ATOM_FUNCTION) return;
  if (!list->callee || tail->apply.function.function == list->callee)
    HD_PUSH(list->arena, &list->calls, tail);
}

static hd_term_list find_tail_calls(hd_optimiser *o, hd_function *caller, hd_function *callee) {
  call_list list = {&o->arena, callee};
  hd_term_each_tail(caller->body, add_call, &list);
  return list.calls;
}

static void jump_instead(hd_term_list calls, hd_join *point) {
  HD_EACH (call, calls) {
    hd_atoms arguments = (*call)->apply.arguments;
    **call = (hd_term){HD_TERM_JUMP, (*call)->site, .jump = {point, arguments}};
  }
}

bool hd_loops_from_tail_calls(hd_optimiser *o, hd_function *function) {
  if (!hd_facts_of_function(o, function)->is_recursive) return false;
  hd_term_list calls = find_tail_calls(o, function, function);
  if (!calls.count) return false;
  hd_builder *b = hd_optimiser_at(o, function->site);
  hd_join *loop = hd_build_join_point(b, function->parameters);
  loop->is_loop = true;
  loop->body = function->body;
  jump_instead(calls, loop);
  function->parameters = hd_build_fresh(b, loop->parameters.count);
  for (uint32_t i = 0; i < loop->parameters.count; i++) {
    hd_variable *outer = function->parameters.items[i], *inner = loop->parameters.items[i];
    outer->name = inner->name;
    hd_facts_of_variable(o, outer)->is_unstable = hd_facts_of_variable(o, inner)->is_unstable;
  }
  hd_term *entry = hd_build_jump(b, loop, hd_build_atoms_of(b, function->parameters));
  function->body = hd_build_join(b, loop, entry);
  return true;
}

static void contify(hd_optimiser *o, hd_function *caller, hd_function *callee) {
  hd_term_list calls = find_tail_calls(o, caller, callee);
  hd_builder *b = hd_optimiser_at(o, callee->site);
  hd_join *point = hd_build_join_point(b, hd_build_fresh(b, callee->parameters.count));
  point->body =
      hd_copy_call(o->program, callee, hd_build_atoms_of(b, point->parameters).items, NULL);
  jump_instead(calls, point);
  caller->body = hd_build_join(b, point, caller->body);
}

bool hd_joins_from_tail_calls(hd_optimiser *o, hd_function *function) {
  hd_function_facts *host = hd_facts_of_function(o, function);
  if (host->mentions.count < 2) return false;
  hd_term_list calls = find_tail_calls(o, function, NULL);
  hd_functions callees = {0};
  HD_EACH (call, calls) {
    hd_function *callee = (*call)->apply.function.function;
    if (!hd_facts_of_function(o, callee)->tail_calls++) HD_PUSH(&o->arena, &callees, callee);
  }
  bool has_changed = false;
  HD_EACH (callee, callees) {
    hd_function_facts *facts = hd_facts_of_function(o, *callee);
    bool is_only_ours = facts->tail_calls > 1 && facts->tail_calls >= facts->references;
    facts->tail_calls = 0;
    if (!is_only_ours || facts->progress != HD_DONE || facts->is_recursive) continue;
    if (facts->size > MAX_CONTIFIED_SIZE || host->size > MAX_HOST_SIZE) continue;
    contify(o, function, *callee);
    host->size += facts->size;
    has_changed = true;
  }
  return has_changed;
}
