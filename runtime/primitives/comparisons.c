// The comparison operators: structural, and specialised to words and to Floats.
#include "runtime/compare.h"
#include "runtime/primitives/tables.h"

#define COMPARISONS(name, symbol, comparison, if_unordered)                                        \
  HD_PRIMITIVE(any_##name) {                                                                       \
    hd_order order = hd_compare(machine, arguments[0], arguments[1], comparison);                  \
    if (order == HD_ORDER_FAILED) return HD_SUSPEND;                                               \
    return hd_bool(order == HD_ORDER_NONE ? (if_unordered) : order symbol HD_ORDER_EQUAL);         \
  }                                                                                                \
  HD_PRIMITIVE(word_##name) {                                                                      \
    return hd_bool((int64_t)arguments[0] symbol(int64_t) arguments[1]);                            \
  }                                                                                                \
  HD_PRIMITIVE(float_##name) {                                                                     \
    return hd_bool(hd_float_of(arguments[0]) symbol hd_float_of(arguments[1]));                    \
  }
COMPARISONS(equal, ==, HD_COMPARE_EQUALITY, false)
COMPARISONS(unequal, !=, HD_COMPARE_EQUALITY, true)
COMPARISONS(less, <, HD_COMPARE_PARTIAL, false)
COMPARISONS(less_equal, <=, HD_COMPARE_PARTIAL, false)
COMPARISONS(greater, >, HD_COMPARE_PARTIAL, false)
COMPARISONS(greater_equal, >=, HD_COMPARE_PARTIAL, false)

HD_PRIMITIVE(compare) {
  hd_order order = hd_compare(machine, arguments[0], arguments[1], HD_COMPARE_TOTAL);
  return order == HD_ORDER_FAILED ? HD_SUSPEND : hd_int(order);
}

#define ANY(name, function, doc, intrinsic)                                                        \
  { "any" name, "(a, a) -> Bool", 2, HD_MAY_FAIL, any_##function, doc, HD_ANY_##intrinsic }
#define WORD(name, function, doc, intrinsic)                                                       \
  { "word" name, "(a, a) -> Bool", 2, HD_PURE, word_##function, doc, HD_WORD_##intrinsic }
#define FLOAT(name, function, doc, intrinsic)                                                      \
  {                                                                                                \
    "float" name, "(Float, Float) -> Bool", 2, HD_PURE, float_##function, doc,                     \
        HD_FLOAT_##intrinsic                                                                       \
  }
#define ENTRIES(...) ANY(__VA_ARGS__), WORD(__VA_ARGS__), FLOAT(__VA_ARGS__)

const hd_primitive hd_comparison_primitives[] = {
    ENTRIES("Equal", equal, "The operator ==.", EQUAL),
    ENTRIES("Unequal", unequal, "The operator <>.", UNEQUAL),
    ENTRIES("Less", less, "The operator <.", LESS),
    ENTRIES("LessEqual", less_equal, "The operator <=.", LESS_EQUAL),
    ENTRIES("Greater", greater, "The operator >.", GREATER),
    ENTRIES("GreaterEqual", greater_equal, "The operator >=.", GREATER_EQUAL),
    {"compare", "(a, a) -> Int", 2, HD_MAY_FAIL, compare,
     "-1, 0 or 1, in an order that has a place for NaN.", HD_ANY_COMPARE},
    {0},
};
