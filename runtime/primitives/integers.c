// Primitives on Ints and Chars. An Int is stored doubled, so sums wrap at 63 bits by themselves.
#include "runtime/primitives/tables.h"
#include "runtime/show.h"

#include <inttypes.h>

HD_PRIMITIVE(add) { return arguments[0] + arguments[1]; }
HD_PRIMITIVE(subtract) { return arguments[0] - arguments[1]; }
HD_PRIMITIVE(multiply) { return arguments[0] * (uint64_t)hd_int_of(arguments[1]); }
HD_PRIMITIVE(negate) { return -arguments[0]; }
HD_PRIMITIVE(bit_and) { return arguments[0] & arguments[1]; }
HD_PRIMITIVE(bit_or) { return arguments[0] | arguments[1]; }
HD_PRIMITIVE(bit_xor) { return arguments[0] ^ arguments[1]; }
HD_PRIMITIVE(shift_left) { return arguments[0] << (hd_int_of(arguments[1]) & 63); }
HD_PRIMITIVE(shift_right) {
  return hd_int(hd_int_of(arguments[0]) >> (hd_int_of(arguments[1]) & 63));
}
HD_PRIMITIVE(count_ones) { return hd_int(__builtin_popcountll(arguments[0])); }
HD_PRIMITIVE(leading_zeros) { return hd_int(__builtin_clzll(arguments[0] | 1)); }

HD_PRIMITIVE(divide) {
  if (!arguments[1]) return hd_machine_fail(machine, "arithmetic", "division by zero");
  return hd_int(hd_int_of(arguments[0]) / hd_int_of(arguments[1]));
}

HD_PRIMITIVE(modulo) {
  if (!arguments[1]) return hd_machine_fail(machine, "arithmetic", "division by zero");
  return hd_int(hd_int_of(arguments[0]) % hd_int_of(arguments[1]));
}

HD_PRIMITIVE(power) {
  int64_t exponent = hd_int_of(arguments[1]);
  if (exponent < 0)
    return hd_machine_fail(machine, "arithmetic",
                           "an Int cannot be raised to the negative power %" PRId64, exponent);
  uint64_t result = 1;
  for (uint64_t base = hd_int_of(arguments[0]); exponent; exponent /= 2, base *= base)
    if (exponent % 2) result *= base;
  return hd_int((int64_t)result);
}

hd_value hd_string_of_int(hd_machine *machine, hd_value number) {
  char digits[HD_INT_DIGITS];
  const char *start = hd_show_digits(digits + sizeof digits, hd_int_of(number));
  return hd_string_new(&machine->heap, start, digits + sizeof digits - start);
}

HD_PRIMITIVE(to_string) { return hd_string_of_int(machine, arguments[0]); }

HD_PRIMITIVE(parse) {
  hd_bytes text = hd_string_of(arguments[0]);
  hd_machine_charge(machine, text.length);
  bool is_negative = text.bytes[0] == '-';
  size_t start = is_negative || text.bytes[0] == '+';
  if (start == text.length) return hd_nothing();
  uint64_t largest = (uint64_t)HD_INT_MAX + is_negative;
  uint64_t magnitude = 0;
  for (size_t i = start; i < text.length; i++) {
    unsigned digit = (uint8_t)text.bytes[i] - '0';
    if (digit > 9 || magnitude > (largest - digit) / 10) return hd_nothing();
    magnitude = magnitude * 10 + digit;
  }
  return hd_just_new(&machine->heap, hd_int((int64_t)(is_negative ? -magnitude : magnitude)));
}

HD_PRIMITIVE(char_code) { return hd_int(hd_char_of(arguments[0])); }

HD_PRIMITIVE(char_of_code) {
  int64_t code = hd_int_of(arguments[0]);
  if (code >= 0 && code <= UINT8_MAX) return hd_char(code);
  return hd_machine_fail(machine, "argument", "chr: %" PRId64 " is not from 0 to 255", code);
}

#define BINARY "(Int, Int) -> Int"

const hd_primitive hd_integer_primitives[] = {
    {"intAdd", BINARY, 2, HD_PURE, add, "The sum, wrapped.", HD_INT_ADD},
    {"intSubtract", BINARY, 2, HD_PURE, subtract, "The difference, wrapped.", HD_INT_SUBTRACT},
    {"intMultiply", BINARY, 2, HD_PURE, multiply, "The product, wrapped.", HD_INT_MULTIPLY},
    {"intDivide", BINARY, 2, HD_MAY_FAIL, divide, "The quotient, toward zero.", HD_INT_DIVIDE},
    {"intModulo", BINARY, 2, HD_MAY_FAIL, modulo, "What intDivide leaves over.", HD_INT_MODULO},
    {"intPower", BINARY, 2, HD_MAY_FAIL, power, "A power that is not negative, wrapped."},
    {"intNegate", "(Int) -> Int", 1, HD_PURE, negate, "The negation, wrapped.", HD_INT_NEGATE},
    {"intAnd", BINARY, 2, HD_PURE, bit_and, "The bits that both have.", HD_INT_AND},
    {"intOr", BINARY, 2, HD_PURE, bit_or, "The bits that either has.", HD_INT_OR},
    {"intXor", BINARY, 2, HD_PURE, bit_xor, "The bits that just one has.", HD_INT_XOR},
    {"intShiftLeft", BINARY, 2, HD_PURE, shift_left, "Shifts by 0 to 62.", HD_INT_SHIFT_LEFT},
    {"intShiftRight", BINARY, 2, HD_PURE, shift_right, "Shifts by 0 to 62, and keeps the sign.",
     HD_INT_SHIFT_RIGHT},
    {"intCountOnes", "(Int) -> Int", 1, HD_PURE, count_ones, "How many of the 63 bits are set."},
    {"intLeadingZeros", "(Int) -> Int", 1, HD_PURE, leading_zeros,
     "How many of the 63 bits are above the highest one that is set."},
    {"intToString", "(Int) -> String", 1, HD_PURE, to_string, "In decimal."},
    {"intParse", "(String) -> Maybe(Int)", 1, HD_PURE, parse,
     "Reads an optional sign and decimal digits, if they are the whole text and fit."},
    {"charCode", "(Char) -> Int", 1, HD_PURE, char_code, "The byte's value.", HD_CHAR_CODE},
    {"charOfCode", "(Int) -> Char", 1, HD_MAY_FAIL, char_of_code, "The byte with this value.",
     HD_CHAR_OF_CODE},
    {0},
};
