#include "lang/core/passes/effects.h"

#include <string.h>

enum { OPERATION_BITS = 62, MAX_SLOTS = 96 };
static const hd_effects ALL = ~(hd_effects)0;

// A part of a value: a kind, and then a label, a tag or a parameter's place.
typedef uint64_t slot_key;
enum { FIELD, PAYLOAD, PARAMETER, RESULT, ELEMENT, NOTE, SEALED };
static slot_key key_of(uint64_t kind, uint32_t which) { return kind << 32 | which; }

typedef struct node node;

typedef struct slot {
  struct slot *next;
  slot_key key;
  node *value;
} slot;

typedef struct edge {
  struct edge *next;
  node *from, *to;
  hd_effects mask;
} edge;

// A class of values, or the effects of one stretch of code. NULL holds no function.
struct node {
  node *parent;
  slot *slots;
  uint32_t slot_count;
  hd_effects effects;
  edge *users;
};

typedef struct operation {
  hd_effects bit;
  node *signature;
} operation;

typedef struct function_nodes {
  node *code; // the effects of its body
  node *result;
  node *value; // its class, once it is used as a value
} function_nodes;

struct hd_analysis {
  hd_arena arena;
  hd_id_table variables, functions, operations;
  hd_address_map nodes;   // of globals, of guards and `handle`s, and of handlers for their bodies
  hd_address_map targets; // of closures, by variable
  HD_VECTOR(edge *) edges;
  node *outside;  // what the runtime or another unit holds; each of its parts is itself
  node *cleanups; // the effects of every clean-up
  uint32_t operation_count;
  bool is_open;
};

static node *new_node(hd_analysis *a) { return HD_NEW(&a->arena, node); }

static node *find(node *n) {
  while (n->parent) {
    if (n->parent->parent) n->parent = n->parent->parent;
    n = n->parent;
  }
  return n;
}

static node *find_slot(const node *n, slot_key key) {
  for (const slot *s = n->slots; s; s = s->next)
    if (s->key == key) return s->value;
  return NULL;
}

static void unify(hd_analysis *a, node *left, node *right) {
  if (!left || !right) return;
  left = find(left), right = find(right);
  if (left == right) return;
  bool keeps_right =
      right == a->outside || (left != a->outside && right->slot_count > left->slot_count);
  node *gone = keeps_right ? left : right, *kept = keeps_right ? right : left;
  gone->parent = kept;
  kept->effects |= gone->effects;
  for (slot *s = gone->slots, *next; s; s = next) {
    next = s->next;
    kept = find(kept);
    node *existing = kept == a->outside ? kept : find_slot(kept, s->key);
    if (existing) {
      unify(a, existing, s->value);
    } else {
      s->next = kept->slots;
      kept->slots = s;
      if (++kept->slot_count > MAX_SLOTS) unify(a, kept, a->outside);
    }
  }
}

static node *part_of(hd_analysis *a, node *whole, slot_key key) {
  if (!whole) return NULL;
  whole = find(whole);
  if (whole->slot_count >= MAX_SLOTS) unify(a, whole, a->outside);
  if (find(whole) == a->outside) return a->outside;
  node *part = find_slot(whole, key);
  if (part) return part;
  slot added = {whole->slots, key, new_node(a)};
  whole->slots = hd_arena_copy(&a->arena, &added, sizeof added);
  whole->slot_count++;
  return added.value;
}

static void join_part(hd_analysis *a, node *whole, slot_key key, node *part) {
  if (part) unify(a, part_of(a, whole, key), part);
}

// `to` may do whatever `from` may, within `mask`.
static void add_edge(hd_analysis *a, node *from, node *to, hd_effects mask) {
  if (!from) return;
  edge added = {NULL, from, to, mask};
  HD_PUSH(&a->arena, &a->edges, hd_arena_copy(&a->arena, &added, sizeof added));
}

static node *node_of_variable(hd_analysis *a, const hd_variable *variable) {
  return hd_id_table_row(&a->variables, &a->arena, variable->id, sizeof(node));
}

static node *node_at(hd_analysis *a, const void *key) {
  node *n = hd_address_map_get(&a->nodes, key);
  if (!n) hd_address_map_put(&a->nodes, key, n = new_node(a));
  return n;
}

static function_nodes *nodes_of_function(hd_analysis *a, const hd_function *function) {
  function_nodes *nodes = hd_id_table_row(&a->functions, &a->arena, function->id, sizeof *nodes);
  if (!nodes->code) *nodes = (function_nodes){new_node(a), new_node(a)};
  return nodes;
}

static operation *operation_of(hd_analysis *a, hd_symbol label) {
  operation *op = hd_id_table_row(&a->operations, &a->arena, label, sizeof *op);
  if (op->bit) return op;
  bool has_own_bit = a->operation_count < OPERATION_BITS;
  op->bit = has_own_bit ? (hd_effects)1 << a->operation_count++ : HD_EFFECT_OTHER;
  op->signature = a->is_open ? a->outside : new_node(a);
  return op;
}

static void take_parameters(hd_analysis *a, node *signature, hd_variables parameters,
                            uint32_t first) {
  for (uint32_t i = 0; i < parameters.count; i++)
    join_part(a, signature, key_of(PARAMETER, first + i), node_of_variable(a, parameters.items[i]));
}

static node *value_of_function(hd_analysis *a, const hd_function *function) {
  function_nodes *nodes = nodes_of_function(a, function);
  if (nodes->value) return nodes->value;
  nodes->value = new_node(a);
  take_parameters(a, nodes->value, function->parameters, 0);
  join_part(a, nodes->value, key_of(RESULT, 0), nodes->result);
  add_edge(a, nodes->code, nodes->value, ALL);
  return nodes->value;
}

static node *node_of(hd_analysis *a, hd_atom atom) {
  switch (atom.kind) {
  case HD_ATOM_VARIABLE: return node_of_variable(a, atom.variable);
  case HD_ATOM_FUNCTION: return value_of_function(a, atom.function);
  case HD_ATOM_GLOBAL: return a->is_open ? a->outside : node_at(a, atom.global);
  case HD_ATOM_CONSTANT: break;
  }
  return NULL;
}

// Where a term's value and its effects go.
typedef struct sink {
  node *result, *code;
} sink;

static void give_arguments(hd_analysis *a, node *signature, hd_atoms arguments, node *result) {
  for (uint32_t i = 0; i < arguments.count; i++)
    join_part(a, signature, key_of(PARAMETER, i), node_of(a, arguments.items[i]));
  join_part(a, signature, key_of(RESULT, 0), result);
}

static void pass(hd_analysis *a, hd_variables parameters, hd_atoms arguments) {
  for (uint32_t i = 0; i < parameters.count && i < arguments.count; i++)
    unify(a, node_of_variable(a, parameters.items[i]), node_of(a, arguments.items[i]));
}

static void walk_call(hd_analysis *a, hd_atom callee, hd_atoms arguments, sink to) {
  if (callee.kind != HD_ATOM_FUNCTION) {
    give_arguments(a, node_of(a, callee), arguments, to.result);
    add_edge(a, node_of(a, callee), to.code, ALL);
    return;
  }
  const function_nodes *nodes = nodes_of_function(a, callee.function);
  pass(a, callee.function->parameters, arguments);
  unify(a, nodes->result, to.result);
  add_edge(a, nodes->code, to.code, ALL);
}

static bool gives_plain_data(const hd_primitive *primitive) {
  static const char *const plain[] = {"Int", "Float", "Bool", "Char", "String", "()"};
  const char *arrow = strrchr(primitive->type, '>');
  for (size_t i = 0; arrow && i < HD_COUNT(plain); i++)
    if (arrow[1] == ' ' && strcmp(arrow + 2, plain[i]) == 0) return true;
  return false;
}

static void walk_primitive(hd_analysis *a, const hd_term *term, node *result) {
  const hd_primitive *primitive = term->primitive.primitive;
  hd_atoms arguments = term->primitive.arguments;
  node *first = arguments.count ? node_of(a, arguments.items[0]) : NULL;
  switch (primitive->intrinsic) {
  case HD_LIST_CONS:
    join_part(a, result, key_of(ELEMENT, 0), first);
    unify(a, result, node_of(a, arguments.items[1]));
    return;
  case HD_LIST_HEAD: join_part(a, first, key_of(ELEMENT, 0), result); return;
  case HD_LIST_TAIL: unify(a, first, result); return;
  case HD_SEAL: join_part(a, result, key_of(SEALED, 0), node_of(a, arguments.items[1])); return;
  case HD_UNSEAL: join_part(a, first, key_of(SEALED, 0), result); return;
  case HD_MAY_HOLD_CLEANUPS:
  case HD_FAILURE:
  case HD_MATCH_FAILURE: return;
  case HD_ANNOTATE:
    unify(a, first, result);
    join_part(a, result, key_of(NOTE, 0), node_of(a, arguments.items[1]));
    return;
  case HD_ANNOTATION:
    join_part(a, result, key_of(PAYLOAD, HD_SYMBOL_JUST), part_of(a, first, key_of(NOTE, 0)));
    return;
  default: break;
  }
  bool is_plain = gives_plain_data(primitive);
  if (!is_plain) unify(a, result, a->outside);
  if (is_plain && primitive->purity != HD_EFFECTFUL) return;
  HD_EACH (argument, arguments) unify(a, node_of(a, *argument), a->outside);
}

static void give_fields(hd_analysis *a, node *record, const hd_shape *shape, hd_atoms fields) {
  for (uint32_t i = 0; i < fields.count; i++)
    join_part(a, record, key_of(FIELD, shape->labels[i]), node_of(a, fields.items[i]));
}

static node *component_of(hd_analysis *a, node *variant, hd_symbol tag, uint32_t index,
                          uint32_t count) {
  node *payload = part_of(a, variant, key_of(PAYLOAD, tag));
  return count == 1 ? payload : part_of(a, payload, key_of(FIELD, hd_symbol_of_number(index + 1)));
}

static void walk_variant(hd_analysis *a, const hd_term *term, node *result) {
  hd_atoms components = term->variant.components;
  for (uint32_t i = 0; i < components.count; i++)
    unify(a, component_of(a, result, term->variant.tag, i, components.count),
          node_of(a, components.items[i]));
}

static void walk_discard(hd_analysis *a, hd_atom resumption, node *code) {
  add_edge(a, a->cleanups, code, ~HD_EFFECT_CLEANUP);
  add_edge(a, node_of(a, resumption), code, HD_EFFECT_CLEANUP);
}

// Such a clean-up matters only if what it discards holds one, which the call of it accounts for.
static bool only_discards(const hd_analysis *a, hd_atom thunk) {
  const hd_function *code = thunk.kind == HD_ATOM_FUNCTION ? thunk.function : NULL;
  if (thunk.kind == HD_ATOM_VARIABLE) code = hd_address_map_get(&a->targets, thunk.variable);
  return code && code->body->kind == HD_TERM_CONTROL &&
         code->body->control.form == HD_CONTROL_DISCARD;
}

static void walk_control(hd_analysis *a, const hd_term *term, sink to) {
  const hd_atom *operands = term->control.operands.items;
  hd_intrinsic form = term->control.form;
  if (form == HD_CONTROL_RAISE) return;
  if (form == HD_CONTROL_DISCARD) {
    walk_discard(a, operands[0], to.code);
    return;
  }
  if (form == HD_CONTROL_ATTEMPT) to.result = part_of(a, to.result, key_of(PAYLOAD, HD_SYMBOL_OK));
  walk_call(a, operands[0], HD_NO_ATOMS, to);
  if (form != HD_CONTROL_FINALLY && form != HD_CONTROL_ON_ABANDON) return;
  walk_call(a, operands[1], HD_NO_ATOMS, (sink){NULL, to.code});
  walk_call(a, operands[1], HD_NO_ATOMS, (sink){NULL, a->cleanups});
  if (!only_discards(a, operands[1])) find(to.code)->effects |= HD_EFFECT_CLEANUP;
}

static void walk(hd_analysis *a, const hd_term *term, sink to);

static void walk_case(hd_analysis *a, const hd_term *term, sink to) {
  node *subject = node_of(a, term->match.subject);
  HD_EACH (arm, term->match.arms) {
    for (uint32_t i = 0; i < arm->binders.count; i++)
      unify(a, component_of(a, subject, arm->tag, i, arm->binders.count),
            node_of_variable(a, arm->binders.items[i]));
    walk(a, arm->body, to);
  }
}

static void walk_clause(hd_analysis *a, const hd_clause *clause, node *state, sink resumed) {
  node *signature = operation_of(a, clause->operation)->signature;
  node *resumption = node_of_variable(a, clause->resumption);
  take_parameters(a, signature, clause->arguments, 0);
  take_parameters(a, state, clause->parameters, 0);
  take_parameters(a, resumption, clause->parameters, 1);
  join_part(a, resumption, key_of(PARAMETER, 0), part_of(a, signature, key_of(RESULT, 0)));
  join_part(a, resumption, key_of(RESULT, 0), resumed.result);
  add_edge(a, resumed.code, resumption, ALL);
}

static void walk_handle(hd_analysis *a, const hd_term *term, sink to) {
  const hd_handler *handler = term->handle.handler;
  sink whole = {new_node(a), node_at(a, term)};
  sink body = {handler->on_return ? node_of_variable(a, handler->result) : whole.result,
               node_at(a, handler)};
  node *state = new_node(a);
  give_arguments(a, state, handler->initial, NULL);
  walk(a, term->handle.body, body);
  hd_effects handled = hd_effects_handled_by(a, handler) & ~HD_EFFECT_OTHER;
  HD_EACH (clause, handler->clauses) {
    walk_clause(a, clause, state, handler->is_shallow ? body : whole);
    walk(a, clause->body, whole);
  }
  if (handler->on_return) take_parameters(a, state, handler->parameters, 0);
  walk(a, handler->on_return, whole);
  add_edge(a, body.code, whole.code, ~handled);
  add_edge(a, whole.code, to.code, ALL);
  unify(a, whole.result, to.result);
}

static void walk_guard(hd_analysis *a, const hd_term *term, sink to) {
  node *code = node_at(a, term);
  walk(a, term->guard.body, (sink){to.result, code});
  walk_discard(a, term->guard.resumption, code);
  add_edge(a, code, to.code, ALL);
}

static void walk_function(hd_analysis *a, const hd_function *function) {
  const function_nodes *nodes = nodes_of_function(a, function);
  walk(a, function->body, (sink){nodes->result, nodes->code});
}

static void walk_simple(hd_analysis *a, const hd_term *t, sink to) {
  switch (t->kind) {
  case HD_TERM_RETURN: unify(a, to.result, node_of(a, t->atom)); break;
  case HD_TERM_APPLY: walk_call(a, t->apply.function, t->apply.arguments, to); break;
  case HD_TERM_PRIMITIVE: walk_primitive(a, t, to.result); break;
  case HD_TERM_RECORD: give_fields(a, to.result, t->record.shape, t->record.fields); break;
  case HD_TERM_PROJECT:
    join_part(a, node_of(a, t->project.record), key_of(FIELD, t->project.label), to.result);
    break;
  case HD_TERM_RESHAPE:
    unify(a, to.result, node_of(a, t->reshape.record));
    give_fields(a, to.result, t->reshape.set, t->reshape.fields);
    break;
  case HD_TERM_VARIANT: walk_variant(a, t, to.result); break;
  case HD_TERM_JUMP: pass(a, t->jump.point->parameters, t->jump.arguments); break;
  case HD_TERM_DO:
  case HD_TERM_IS_HANDLED: {
    const operation *op = operation_of(a, t->perform.operation);
    if (t->kind == HD_TERM_DO) give_arguments(a, op->signature, t->perform.arguments, to.result);
    find(to.code)->effects |= op->bit;
    break;
  }
  case HD_TERM_HANDLE: walk_handle(a, t, to); break;
  case HD_TERM_CONTROL: walk_control(a, t, to); break;
  case HD_TERM_GUARD: walk_guard(a, t, to); break;
  case HD_TERM_DEFINE:
    unify(a, node_of(a, hd_atom_global(t->define.global)), node_of(a, t->define.value));
    break;
  default: HD_UNREACHABLE("a term that binds or branches is not simple");
  }
}

static void walk(hd_analysis *a, const hd_term *term, sink to) {
  while (term) {
    switch (term->kind) {
    case HD_TERM_LET:
      walk(a, term->let.bound, (sink){node_of_variable(a, term->let.variable), to.code});
      term = term->let.body;
      break;
    case HD_TERM_LETREC:
      HD_EACH (function, term->letrec.functions) {
        unify(a, node_of_variable(a, (*function)->self), value_of_function(a, *function));
        walk_function(a, *function);
        hd_address_map_put(&a->targets, (*function)->self, hd_closure_target(*function));
      }
      term = term->letrec.body;
      break;
    case HD_TERM_JOIN:
      walk(a, term->join.body, to);
      term = term->join.point->body;
      break;
    case HD_TERM_CASE:
      walk_case(a, term, to);
      term = term->match.otherwise;
      break;
    case HD_TERM_SWITCH:
      HD_EACH (arm, term->branch.arms) walk(a, arm->body, to);
      term = term->branch.otherwise;
      break;
    default: walk_simple(a, term, to); return;
    }
  }
}

// Each node gains each bit at most once, so this is linear in the edges.
static void propagate(node *from) {
  for (const edge *e = from->users; e; e = e->next) {
    hd_effects gained = from->effects & e->mask & ~e->to->effects;
    if (!gained) continue;
    e->to->effects |= gained;
    propagate(e->to);
  }
}

static void solve(hd_analysis *a) {
  HD_EACH (item, a->edges) {
    edge *e = *item;
    e->from = find(e->from), e->to = find(e->to);
    e->next = e->from->users;
    e->from->users = e;
  }
  HD_EACH (e, a->edges)
    if (*e == (*e)->from->users) propagate((*e)->from);
}

hd_analysis *hd_analysis_new(hd_optimiser *o, hd_functions functions) {
  hd_analysis *a = hd_memory_zeroed(1, sizeof *a);
  a->is_open = o->program->is_open;
  a->outside = new_node(a);
  a->cleanups = new_node(a);
  if (a->is_open) a->outside->effects = a->cleanups->effects = ALL;
  HD_EACH (function, functions) walk_function(a, *function);
  solve(a);
  return a;
}

void hd_analysis_free(hd_analysis *analysis) {
  hd_address_map_free(&analysis->nodes);
  hd_address_map_free(&analysis->targets);
  hd_arena_free(&analysis->arena);
  free(analysis);
}

hd_effects hd_effects_of_operation(hd_analysis *analysis, hd_symbol label) {
  return operation_of(analysis, label)->bit;
}

hd_effects hd_effects_of_calling(hd_analysis *analysis, hd_atom function) {
  node *n = function.kind == HD_ATOM_FUNCTION ? nodes_of_function(analysis, function.function)->code
                                              : node_of(analysis, function);
  return n ? find(n)->effects : 0;
}

static hd_effects effects_of_control(hd_analysis *analysis, const hd_term *term) {
  if (term->control.form == HD_CONTROL_RAISE) return 0;
  if (term->control.form == HD_CONTROL_DISCARD) return analysis->cleanups->effects;
  hd_effects effects = 0;
  HD_EACH (operand, term->control.operands) effects |= hd_effects_of_calling(analysis, *operand);
  return effects;
}

hd_effects hd_effects_of_term(hd_analysis *analysis, const hd_term *term) {
  switch (term->kind) {
  case HD_TERM_APPLY: return hd_effects_of_calling(analysis, term->apply.function);
  case HD_TERM_DO:
  case HD_TERM_IS_HANDLED: return hd_effects_of_operation(analysis, term->perform.operation);
  case HD_TERM_CONTROL: return effects_of_control(analysis, term);
  case HD_TERM_HANDLE:
  case HD_TERM_GUARD: return node_at(analysis, term)->effects;
  default: return 0;
  }
}

hd_effects hd_effects_of_handled(hd_analysis *analysis, const hd_term *handle) {
  return node_at(analysis, handle->handle.handler)->effects;
}

hd_effects hd_effects_handled_by(hd_analysis *analysis, const hd_handler *handler) {
  hd_effects handled = 0;
  HD_EACH (clause, handler->clauses) handled |= operation_of(analysis, clause->operation)->bit;
  return handled;
}

const void *hd_analysis_class_of(hd_analysis *analysis, hd_atom atom) {
  node *n = atom.kind == HD_ATOM_FUNCTION ? nodes_of_function(analysis, atom.function)->value
                                          : node_of(analysis, atom);
  return n ? find(n) : NULL;
}

hd_effects hd_effects_of_value(hd_analysis *analysis, hd_atom atom) {
  const node *n = hd_analysis_class_of(analysis, atom);
  return n ? n->effects : 0;
}

hd_effects hd_effects_of_outside(const hd_analysis *analysis) { return analysis->outside->effects; }
