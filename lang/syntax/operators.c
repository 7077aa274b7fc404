// Groups a chain of operators by their fixities, with Dijkstra's two stacks.
#include "lang/syntax/resolver.h"
#include "lang/syntax/sugar.h"

#include <string.h>

static const struct {
  const char *name;
  hd_fixity fixity;
} standard[] = {
    {"+", {HD_FIXITY_LEFT, 6}},   {"-", {HD_FIXITY_LEFT, 6}},    {"*", {HD_FIXITY_LEFT, 7}},
    {"/", {HD_FIXITY_LEFT, 7}},   {"==", {HD_FIXITY_RIGHT, 4}},  {"<>", {HD_FIXITY_RIGHT, 4}},
    {"<", {HD_FIXITY_RIGHT, 4}},  {"<=", {HD_FIXITY_RIGHT, 4}},  {">", {HD_FIXITY_RIGHT, 4}},
    {">=", {HD_FIXITY_RIGHT, 4}}, {"::", {HD_FIXITY_RIGHT, 9}},  {"&&", {HD_FIXITY_RIGHT, 3}},
    {"||", {HD_FIXITY_RIGHT, 2}}, {"++", {HD_FIXITY_RIGHT, 5}},  {"^^", {HD_FIXITY_RIGHT, 8}},
    {"+.", {HD_FIXITY_LEFT, 6}},  {"-.", {HD_FIXITY_LEFT, 6}},   {"*.", {HD_FIXITY_LEFT, 7}},
    {"/.", {HD_FIXITY_LEFT, 7}},  {"^", {HD_FIXITY_RIGHT, 8}},   {"^.", {HD_FIXITY_RIGHT, 8}},
    {"!", {HD_FIXITY_LEFT, 6}},   {"$", {HD_FIXITY_RIGHT, 1}},   {">>", {HD_FIXITY_LEFT, 1}},
    {">>>", {HD_FIXITY_LEFT, 1}}, {"-<-", {HD_FIXITY_RIGHT, 9}}, {"->-", {HD_FIXITY_RIGHT, 9}},
};

typedef struct {
  hd_expression *name;
  hd_fixity fixity;
} pending;

typedef struct {
  hd_resolver *resolver;
  hd_expressions operands;
  HD_VECTOR(pending) operators;
} stacks;

static hd_fixity fixity_after_operand(const hd_resolver *resolver, const hd_use *use) {
  const hd_meaning *declared =
      use->modules.count ? NULL : hd_resolver_peek(resolver, HD_NAMESPACE_FIXITY, use->name);
  if (declared) return declared->fixity;
  const char *name = hd_symbol_text(use->name);
  for (size_t i = 0; i < HD_COUNT(standard); i++)
    if (strcmp(standard[i].name, name) == 0) return standard[i].fixity;
  return (hd_fixity){HD_FIXITY_LEFT, HD_TIGHTEST_LEVEL};
}

static hd_fixity prefix_fixity(const hd_resolver *resolver, const hd_use *use) {
  const hd_meaning *declared = hd_resolver_peek(resolver, HD_NAMESPACE_PREFIX_FIXITY, use->name);
  return declared ? declared->fixity : (hd_fixity){HD_FIXITY_PREFIX, HD_TIGHTEST_LEVEL + 1};
}

// Every operator of the library is infix.
static void check_unary(hd_resolver *resolver, const hd_expression *name, const char *side) {
  hd_symbol symbol = name->use.name;
  const hd_meaning *meaning = hd_resolver_peek(resolver, HD_NAMESPACE_VALUE, symbol);
  if (!hd_sugar_is_built_in(symbol) && !(meaning && (meaning->part || meaning->home))) return;
  const char *text = hd_symbol_text(symbol);
  hd_resolver_fail(resolver, name->span, "`%s` needs an operand on its %s", text, side);
  if (strcmp(text, "!") == 0)
    hd_report_hint(resolver->world->diagnostics, "`!` sends a message; negation is `not(x)`");
}

static void apply(stacks *s, pending top) {
  hd_arena *arena = s->resolver->world->arena;
  hd_expression **last = &s->operands.items[s->operands.count - 1];
  if (top.fixity.form == HD_FIXITY_PREFIX) {
    hd_span span = hd_span_join(top.name->span, (*last)->span);
    *last = hd_sugar_call(arena, span, HD_CALL_PREFIX, top.name, *last, NULL);
  } else if (top.fixity.form == HD_FIXITY_POSTFIX) {
    hd_span span = hd_span_join((*last)->span, top.name->span);
    *last = hd_sugar_call(arena, span, HD_CALL_POSTFIX, top.name, *last, NULL);
  } else {
    last[-1] = hd_sugar_infix(arena, last[-1], top.name, *last);
    s->operands.count--;
  }
}

// Applies the waiting operators that take their operand before `next` can.
static void reduce(stacks *s, hd_fixity next) {
  while (s->operators.count) {
    pending top = s->operators.items[s->operators.count - 1];
    bool leans_right = next.form == HD_FIXITY_RIGHT && top.fixity.form != HD_FIXITY_PREFIX;
    if (top.fixity.level < next.level || (top.fixity.level == next.level && leans_right)) return;
    s->operators.count--;
    apply(s, top);
  }
}

// Gives true if it was postfix, so that an operand still stands last.
static bool follow_operand(stacks *s, const hd_link *link, bool has_more_operands) {
  pending next = {link->expression, fixity_after_operand(s->resolver, &link->expression->use)};
  if (!has_more_operands) {
    check_unary(s->resolver, next.name, "right");
    next.fixity.form = HD_FIXITY_POSTFIX;
  } else if (next.fixity.form == HD_FIXITY_POSTFIX && !link[1].is_operator) {
    hd_resolver_fail(s->resolver, next.name->span, "`%s` is postfix, so no operand can follow it",
                     hd_symbol_text(next.name->use.name));
    next.fixity.form = HD_FIXITY_LEFT;
  }
  reduce(s, next.fixity);
  if (next.fixity.form == HD_FIXITY_POSTFIX)
    apply(s, next);
  else
    HD_PUSH(s->resolver->world->arena, &s->operators, next);
  return next.fixity.form == HD_FIXITY_POSTFIX;
}

hd_expression *hd_group_operators(hd_resolver *resolver, const hd_chain *chain) {
  hd_arena *arena = resolver->world->arena;
  const hd_link *last_operand = &chain->links.items[chain->links.count - 1];
  while (last_operand->is_operator) last_operand--;
  stacks s = {resolver};
  bool is_after_operand = false;
  for (const hd_link *link = chain->links.items; link < chain->links.items + chain->links.count;
       link++) {
    hd_expression *expression = link->expression;
    if (!link->is_operator) {
      HD_PUSH(arena, &s.operands, expression);
      is_after_operand = true;
    } else if (is_after_operand) {
      is_after_operand = follow_operand(&s, link, link < last_operand);
    } else {
      check_unary(resolver, expression, "left");
      HD_PUSH(arena, &s.operators,
              (pending){expression, prefix_fixity(resolver, &expression->use)});
    }
  }
  reduce(&s, (hd_fixity){HD_FIXITY_LEFT, 0});
  HD_ASSERT(s.operands.items, "a chain of operators has no operand");
  return s.operands.items[0];
}
