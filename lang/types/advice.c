#include "lang/types/advice.h"

#include "lang/types/print.h"
#include "lang/types/wording.h"

#include <string.h>
#include <strings.h>

typedef struct clash {
  hd_checker *checker;
  hd_type *expected, *actual; // with aliases expanded
  const hd_expression *expression;
  const hd_reason *reason;
} clash;

// Each rule gives its hint, or NULL if the mistake is not the one that it knows.
typedef const char *rule(const clash *c);

static bool is_base(const hd_type *type, hd_base_type base) {
  return type->kind == HD_TYPE_BASE && type->base == base;
}

static bool is_kind(const hd_expression *expression, hd_expression_kind kind) {
  return expression && expression->kind == kind;
}

static bool would_unify(const clash *c, hd_type *left, hd_type *right) {
  hd_type_store *store = &c->checker->store;
  uint32_t before = store->trail.count;
  bool is_unified = hd_unify_try(store, left, right);
  hd_store_undo(store, before);
  return is_unified;
}

// The library's operator that has the expression as an operand, or "".
static const char *operator_of(const clash *c) {
  if (c->reason->kind != HD_REASON_ARGUMENT || c->reason->is_within || !c->expression) return "";
  const hd_expression *call = c->reason->call, *function = call->call.function;
  if (function->kind != HD_EXPRESSION_NAME || !function->use.binding ||
      hd_is_own_span(&function->use.binding->span))
    return "";
  const char *name = hd_symbol_text(function->use.name);
  if (call->call.form == HD_CALL_INFIX) return name;
  if (call->call.form != HD_CALL_PREFIX) return "";
  return !strcmp(name, "negate") ? "-" : !strcmp(name, "negatef") ? "-." : name;
}

static bool is_arithmetic(const char *name, const char *suffix) {
  return *name && strchr("+-*/^", *name) && !strcmp(name + 1, suffix);
}

static const char *tight_cons(const clash *c) {
  if (!is_kind(c->expression, HD_EXPRESSION_CONS) || !*operator_of(c)) return NULL;
  if (c->expected->kind == HD_TYPE_LIST) return NULL;
  return hd_phrase(c->checker, "`::` binds tighter than `%s`, so add brackets: `(a %s b) :: rest`",
                   operator_of(c), operator_of(c));
}

static const char *whole_number(const clash *c) {
  if (!is_base(c->expected, HD_BASE_FLOAT) || !is_kind(c->expression, HD_EXPRESSION_LITERAL) ||
      c->expression->literal.kind != HD_LITERAL_INT)
    return NULL;
  return hd_phrase(c->checker, "write `%lld.0`", (long long)c->expression->literal.integer);
}

static const char *wrong_operator(const clash *c) {
  const char *name = operator_of(c);
  bool is_plus = !strcmp(name, "+");
  if (is_arithmetic(name, "") && is_base(c->actual, HD_BASE_FLOAT))
    return hd_phrase(c->checker, "`%s` is for `Int`; for `Float`, write `%s.`", name, name);
  if (is_arithmetic(name, ".") && is_base(c->actual, HD_BASE_INT))
    return hd_phrase(c->checker, "for `Int`, write `%c`; or convert it with `intToFloat`", *name);
  if ((is_plus || !strcmp(name, "++") || !strcmp(name, "^")) && is_base(c->actual, HD_BASE_STRING))
    return "`^^` joins strings";
  if ((is_plus || !strcmp(name, "^^")) && c->actual->kind == HD_TYPE_LIST)
    return "`++` joins lists";
  return NULL;
}

static const char *unused_value(const clash *c) {
  if (c->reason->kind == HD_REASON_NO_ELSE) return "add an `else` branch";
  if (c->reason->kind != HD_REASON_STATEMENT) return NULL;
  if (c->actual->kind == HD_TYPE_FUNCTION) return "this function is never called";
  return "to drop a value, write `ignore(...)`; to make it the result, remove the `;` after it";
}

static const char *stray_semicolon(const clash *c) {
  if (!is_kind(c->expression, HD_EXPRESSION_RECORD) || c->expression->record.fields.count)
    return NULL;
  hd_span span = c->expression->span;
  if (span.end > span.start && span.source->text[span.start] == '(') return NULL;
  return "a block that ends in `;` or a declaration has the value `()`";
}

static const char *polymorphism(const clash *c) {
  if (c->actual->kind == HD_TYPE_FORALL && c->expected->kind != HD_TYPE_FORALL)
    return "only a variable is instantiated by itself; for anything else, write `(...)@`";
  if (c->expected->kind != HD_TYPE_FORALL || c->actual->kind == HD_TYPE_FORALL) return NULL;
  if (is_kind(c->expression, HD_EXPRESSION_NAME))
    return hd_phrase(c->checker, "to keep it polymorphic, write `~%s`",
                     hd_symbol_text(c->expression->use.name));
  return c->expression ? "to generalise it, write `$(...)`" : NULL;
}

static const char *rigid_variable(const clash *c) {
  const hd_type *rigid = c->actual->kind == HD_TYPE_RIGID ? c->actual : c->expected;
  if (rigid->kind != HD_TYPE_RIGID) return NULL;
  if (!rigid->name)
    return "each `_` is a different unknown type; for one to be inferred, write `%`";
  const char *name = hd_symbol_text(rigid->name);
  const char *other =
      hd_type_show(&c->checker->store, rigid == c->actual ? c->expected : c->actual);
  if (strcmp(name, other) != 0 && !strcasecmp(name, other))
    return hd_phrase(c->checker, "in lower case, `%s` is a type variable; write `%s`", name, other);
  return hd_phrase(c->checker, "`%s` stands for any type at all, so it agrees only with itself",
                   name);
}

static const char *missing_call(const clash *c) {
  if (!c->expression || c->actual->kind != HD_TYPE_FUNCTION ||
      c->expected->kind == HD_TYPE_FUNCTION ||
      !would_unify(c, c->expected, hd_type_result(c->actual)))
    return NULL;
  if (!hd_type_arity(c->actual)) return "to call it, add `()`";
  return hd_phrase(c->checker, "it is a function that still needs %s",
                   hd_phrase_count(c->checker, hd_type_arity(c->actual), "argument"));
}

static const char *missing_thunk(const clash *c) {
  if (!c->expression || c->expected->kind != HD_TYPE_FUNCTION || hd_type_arity(c->expected) ||
      c->actual->kind == HD_TYPE_FUNCTION)
    return NULL;
  return "to pass a computation and not its result, write `fun() { ... }`";
}

static const char *swapped_arguments(const clash *c) {
  const hd_reason *reason = c->reason;
  if (reason->kind != HD_REASON_ARGUMENT || reason->is_within || !c->expression) return NULL;
  if (reason->call->call.form != HD_CALL_PLAIN || reason->call->call.arguments.count < 2)
    return NULL;
  if (c->expected->kind != HD_TYPE_FUNCTION || c->actual->kind != HD_TYPE_LIST) return NULL;
  return "the function comes first, and the list last";
}

static const char *conversion(const clash *c) {
  if (!c->expression) return NULL;
  if (is_base(c->expected, HD_BASE_CHAR) && is_base(c->actual, HD_BASE_STRING))
    return "a `Char` is written in single quotes, as in `'a'`";
  if (is_base(c->expected, HD_BASE_STRING) && is_base(c->actual, HD_BASE_CHAR))
    return "a `String` is written in double quotes; `implode([c])` makes one of a `Char`";
  if (c->reason->kind == HD_REASON_CONDITION && is_base(c->actual, HD_BASE_INT))
    return "compare it, as in `n <> 0`";
  if (c->reason->kind != HD_REASON_ARGUMENT || !strcmp(operator_of(c), "!")) return NULL;
  if (is_base(c->expected, HD_BASE_STRING) && c->actual->kind == HD_TYPE_BASE)
    return "`show(...)` turns any value into a string";
  if (is_base(c->expected, HD_BASE_FLOAT) && is_base(c->actual, HD_BASE_INT))
    return "`intToFloat(...)` converts it";
  if (is_base(c->expected, HD_BASE_INT) && is_base(c->actual, HD_BASE_FLOAT))
    return "`floatToInt(...)` converts it";
  if (c->expected->kind == HD_TYPE_LIST && is_base(c->actual, HD_BASE_STRING))
    return "a `String` is not a list: `strlen` gives its length, and `explode` its characters";
  return NULL;
}

static const char *missing_list(const clash *c) {
  if (!c->expression || c->expected->kind != HD_TYPE_LIST || c->actual->kind == HD_TYPE_LIST)
    return NULL;
  const hd_reason *reason = c->reason;
  if (reason->kind == HD_REASON_CONS) return "`::` puts an item before a list, as in `x :: [y]`";
  if (reason->kind == HD_REASON_ARGUMENT && reason->call->call.form == HD_CALL_FOR)
    return reason->index ? NULL : "`for` joins the lists that its body gives, so write `[...]`";
  if (strcmp(operator_of(c), "++") != 0 || !would_unify(c, c->expected->parts[0], c->actual))
    return NULL;
  return "for a list of one item, write `[...]`";
}

static const char *misused_tag(const clash *c) {
  if (!is_kind(c->expression, HD_EXPRESSION_VARIANT) || c->expected->kind == HD_TYPE_VARIANT)
    return NULL;
  hd_symbol symbol = c->expression->variant.tag;
  const char *tag = hd_symbol_text(symbol);
  if (is_base(c->expected, HD_BASE_BOOL) && (!strcmp(tag, "True") || !strcmp(tag, "False")))
    return "the two values of `Bool` are `true` and `false`";
  if (c->expected->kind == HD_TYPE_FUNCTION)
    return hd_phrase(c->checker, "a tag is not a function, so write `fun(x) { %s(x) }`", tag);
  if (symbol == HD_SYMBOL_JUST || symbol == HD_SYMBOL_NOTHING) return NULL;
  return hd_phrase(c->checker, "a name with a capital letter is a tag; an operation is `do %s`",
                   tag);
}

static const char *optional_value(const clash *c) {
  if (!c->expression || c->actual->kind != HD_TYPE_VARIANT) return NULL;
  hd_type *just = hd_row_find(&c->checker->store, c->actual->parts[0], HD_SYMBOL_JUST);
  if (!just || just->kind != HD_TYPE_PRESENT || !would_unify(c, c->expected, just->parts[0]))
    return NULL;
  return "take the value out with `switch`, or with `fromMaybe(..., default)`";
}

void hd_advise(hd_checker *checker, hd_type *expected, hd_type *actual,
               const hd_expression *expression, const hd_reason *reason) {
  static rule *const rules[] = {
      tight_cons,   whole_number,   wrong_operator,    unused_value,   stray_semicolon,
      polymorphism, missing_call,   swapped_arguments, missing_thunk,  missing_list,
      misused_tag,  optional_value, conversion,        rigid_variable,
  };
  clash c = {checker, hd_type_head(&checker->store, expected),
             hd_type_head(&checker->store, actual), expression, reason};
  for (size_t i = 0; i < HD_COUNT(rules); i++) {
    const char *hint = rules[i](&c);
    if (hint) return hd_report_hint(checker->diagnostics, "%s", hint);
  }
}
