// Names and constant data, spelt as JavaScript in the layout of runtime/values.js. These append to
// the caller's buffer, and recurse as deep as a constant is nested.
#pragma once

#include "runtime/buffer.h"
#include "runtime/value.h"

// Each byte is one code unit.
void hd_js_string(hd_buffer *out, const char *bytes, size_t length);
void hd_js_symbol(hd_buffer *out, hd_symbol symbol); // as a string
void hd_js_value(hd_buffer *out, hd_value value);

void hd_js_key(hd_buffer *out, hd_symbol label);    // in an object literal, with its colon
void hd_js_member(hd_buffer *out, hd_symbol label); // after a record

// As in `total_v12`. No name in the runtime ends that way, and no keyword.
void hd_js_name(hd_buffer *out, hd_symbol name, char kind, uint32_t number);
