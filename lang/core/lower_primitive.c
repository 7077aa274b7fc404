#include "lang/core/lower_primitive.h"

#include "lang/core/match.h"
#include "runtime/schema.h"

enum { MOST_HOPS = 3 }; // from one library function to another, on the way to a primitive

static const hd_primitive *specialise(const hd_primitive *primitive, hd_operand_class operand) {
  hd_intrinsic meaning = primitive->intrinsic;
  if (meaning < HD_ANY_EQUAL || meaning > HD_ANY_GREATER_EQUAL || operand == HD_OPERAND_ANY)
    return primitive;
  hd_intrinsic family = operand == HD_OPERAND_WORD ? HD_WORD_EQUAL : HD_FLOAT_EQUAL;
  return hd_primitive_of_intrinsic(family + (meaning - HD_ANY_EQUAL));
}

static hd_atom argument_at(hd_atoms arguments, uint32_t index) {
  HD_ASSERT(arguments.items && index < arguments.count, "a call has too few arguments");
  return arguments.items[index];
}

static hd_term *call_primitive(hd_builder *b, const hd_primitive *primitive,
                               hd_operand_class operand, hd_atoms arguments) {
  switch (primitive->intrinsic) {
  case HD_CAST: return hd_build_return(b, argument_at(arguments, 0));
  case HD_IS_FORK_HANDLED: return hd_build_is_handled(b, HD_SYMBOL_SCHED_FORK);
  case HD_IS_YIELD_HANDLED: return hd_build_is_handled(b, HD_SYMBOL_SCHED_YIELD);
  case HD_IS_AWAIT_HANDLED: return hd_build_is_handled(b, HD_SYMBOL_SCHED_AWAIT);
  case HD_CONTROL_ATTEMPT:
  case HD_CONTROL_RAISE:
  case HD_CONTROL_FINALLY:
  case HD_CONTROL_ON_ABANDON:
  case HD_CONTROL_SHIELD:
  case HD_CONTROL_DISCARD: return hd_build_control(b, primitive->intrinsic, arguments);
  default: return hd_build_primitive(b, specialise(primitive, operand), arguments);
  }
}

// Which of the function's parameters the expression is, or -1.
static int parameter_index(const hd_expression *lambda, const hd_expression *expression) {
  if (expression->kind != HD_EXPRESSION_NAME || !expression->use.binding) return -1;
  for (uint32_t i = 0; i < lambda->lambda.parameters.count; i++)
    if (hd_pattern_name(lambda->lambda.parameters.items[i]) == expression->use.binding)
      return (int)i;
  return -1;
}

// The body, if it is a call of a name, on parameters and literals.
static const hd_expression *forwarded_call(const hd_expression *lambda) {
  const hd_expression *call = hd_expression_bare(lambda->lambda.body);
  if (call->kind != HD_EXPRESSION_CALL ||
      hd_expression_bare(call->call.function)->kind != HD_EXPRESSION_NAME)
    return NULL;
  HD_EACH (parameter, lambda->lambda.parameters)
    if (!hd_pattern_name(*parameter)) return NULL;
  HD_EACH (written, call->call.arguments) {
    const hd_expression *argument = hd_expression_bare(*written);
    if (argument->kind != HD_EXPRESSION_LITERAL && parameter_index(lambda, argument) < 0)
      return NULL;
  }
  return call;
}

static hd_term *forward(hd_lowering *l, hd_use callee, hd_atoms arguments, int hops) {
  hd_builder *b = &l->builder;
  if (callee.schema)
    return hd_build_return(b, hd_atom_constant(hd_schema_value(&l->image->statics, callee.schema)));
  if (callee.primitive) return call_primitive(b, callee.primitive, callee.operand, arguments);
  const hd_expression *lambda = hd_meaning_of(l, callee.binding)->lambda;
  if (!hops || !lambda || !lambda->span.source->is_library) return NULL;
  const hd_expression *call = forwarded_call(lambda);
  if (!call) return NULL;
  hd_use inner = hd_expression_bare(call->call.function)->use;
  hd_atoms forwarded = {0};
  HD_EACH (written, call->call.arguments) {
    const hd_expression *argument = hd_expression_bare(*written);
    int index = parameter_index(lambda, argument);
    // The class of operand describes a function's first parameter.
    if (index == 0 && !forwarded.count) inner.operand = callee.operand;
    HD_PUSH(hd_builder_arena(b), &forwarded,
            index < 0 ? hd_build_literal(b, &argument->literal) : argument_at(arguments, index));
  }
  return forward(l, inner, forwarded, hops - 1);
}

hd_term *hd_lower_primitive_call(hd_lowering *lowering, const hd_use *callee, hd_atoms arguments) {
  return forward(lowering, *callee, arguments, MOST_HOPS);
}

hd_term *hd_lower_match_failure(hd_lowering *lowering, const char *message) {
  hd_builder *b = &lowering->builder;
  return hd_build_intrinsic(b, HD_MATCH_FAILURE, HD_ATOMS(b, hd_build_string(b, message)));
}
