// Primitives on Floats.
#include "runtime/primitives/tables.h"
#include "runtime/show.h"

#include <math.h>

#define OPERATOR(name, symbol)                                                                     \
  HD_PRIMITIVE(name) {                                                                             \
    double result = hd_float_of(arguments[0]) symbol hd_float_of(arguments[1]);                    \
    return hd_float_new(&machine->heap, result);                                                   \
  }
OPERATOR(add, +)
OPERATOR(subtract, -)
OPERATOR(multiply, *)
OPERATOR(divide, /)

#define FUNCTION(name, function)                                                                   \
  HD_PRIMITIVE(name) { return hd_float_new(&machine->heap, function(hd_float_of(arguments[0]))); }
FUNCTION(negate, -)
FUNCTION(square_root, sqrt)
FUNCTION(round_down, floor)
FUNCTION(round_up, ceil)
FUNCTION(sine, sin)
FUNCTION(cosine, cos)
FUNCTION(tangent, tan)
FUNCTION(exponential, exp)
FUNCTION(logarithm, log)

HD_PRIMITIVE(power) {
  return hd_float_new(&machine->heap, pow(hd_float_of(arguments[0]), hd_float_of(arguments[1])));
}

HD_PRIMITIVE(of_int) { return hd_float_new(&machine->heap, (double)hd_int_of(arguments[0])); }

HD_PRIMITIVE(to_int) {
  double number = hd_float_of(arguments[0]);
  if (number >= (double)HD_INT_MIN && number < -(double)HD_INT_MIN) return hd_int((int64_t)number);
  hd_buffer text = {0};
  hd_show_float(&text, number);
  hd_machine_fail(machine, "arithmetic", "floatToInt: %s does not fit in an Int",
                  hd_buffer_text(&text));
  hd_buffer_free(&text);
  return HD_SUSPEND;
}

HD_PRIMITIVE(to_string) {
  hd_buffer text = {0};
  hd_show_float(&text, hd_float_of(arguments[0]));
  hd_value string = hd_string_new(&machine->heap, text.bytes, text.length);
  hd_buffer_free(&text);
  return string;
}

// strtod would also take spaces, hexadecimal and several more words.
static bool has_float_alphabet(hd_bytes text) {
  static const char *const words[] = {"inf", "-inf", "nan"};
  for (size_t i = 0; i < HD_COUNT(words); i++)
    if (strcmp(text.bytes, words[i]) == 0) return true;
  return text.length && strspn(text.bytes, "0123456789+-.eE") == text.length;
}

HD_PRIMITIVE(parse) {
  hd_bytes text = hd_string_of(arguments[0]);
  hd_machine_charge(machine, text.length);
  if (!has_float_alphabet(text)) return hd_nothing();
  char *end;
  double number = strtod(text.bytes, &end);
  if (end != text.bytes + text.length) return hd_nothing();
  return hd_just_new(&machine->heap, hd_float_new(&machine->heap, number));
}

#define UNARY "(Float) -> Float"
#define BINARY "(Float, Float) -> Float"

const hd_primitive hd_float_primitives[] = {
    {"floatAdd", BINARY, 2, HD_PURE, add, "The sum.", HD_FLOAT_ADD},
    {"floatSubtract", BINARY, 2, HD_PURE, subtract, "The difference.", HD_FLOAT_SUBTRACT},
    {"floatMultiply", BINARY, 2, HD_PURE, multiply, "The product.", HD_FLOAT_MULTIPLY},
    {"floatDivide", BINARY, 2, HD_PURE, divide, "The quotient.", HD_FLOAT_DIVIDE},
    {"floatPower", BINARY, 2, HD_PURE, power, "The first to the power of the second."},
    {"floatNegate", UNARY, 1, HD_PURE, negate, "With the other sign.", HD_FLOAT_NEGATE},
    {"floatSqrt", UNARY, 1, HD_PURE, square_root, "The square root.", HD_FLOAT_SQRT},
    {"floatFloor", UNARY, 1, HD_PURE, round_down, "Rounded down."},
    {"floatCeiling", UNARY, 1, HD_PURE, round_up, "Rounded up."},
    {"floatSin", UNARY, 1, HD_PURE, sine, "The sine of an angle in radians."},
    {"floatCos", UNARY, 1, HD_PURE, cosine, "The cosine of an angle in radians."},
    {"floatTan", UNARY, 1, HD_PURE, tangent, "The tangent of an angle in radians."},
    {"floatExp", UNARY, 1, HD_PURE, exponential, "e to this power."},
    {"floatLog", UNARY, 1, HD_PURE, logarithm, "The natural logarithm."},
    {"floatOfInt", "(Int) -> Float", 1, HD_PURE, of_int, "The nearest Float.", HD_FLOAT_OF_INT},
    {"floatToInt", "(Float) -> Int", 1, HD_MAY_FAIL, to_int, "Truncated, if that fits."},
    {"floatToString", "(Float) -> String", 1, HD_PURE, to_string, "As `show` prints it."},
    {"floatParse", "(String) -> Maybe(Float)", 1, HD_PURE, parse,
     "Reads a decimal number, inf, -inf or nan, if that is the whole text."},
    {0},
};
