// Values as text, the way `show` prints them: as far as it can be, the source text that would make
// them. The caller owns the buffer, and must be the thread that owns the value.
#pragma once

#include "runtime/buffer.h"
#include "runtime/value.h"

// A value with shared parts may be far longer as text than it is in memory. So this stops, and
// gives false, soon after the buffer has grown past `limit` bytes.
bool hd_show(hd_buffer *out, hd_value value, size_t limit);

void hd_show_float(hd_buffer *out, double number);
// In quotes, with escapes for control characters and for bytes that are not UTF-8.
void hd_show_string(hd_buffer *out, const char *bytes, size_t length);
void hd_show_label(hd_buffer *out, hd_symbol label); // in quotes, unless it is a name or a numeral

// Writes the digits, and perhaps a sign, so that they end at `end`. Gives their start.
enum { HD_INT_DIGITS = 20 };
char *hd_show_digits(char *end, int64_t number);
