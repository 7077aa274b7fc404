// Log lines, in logfmt: `time=... level=info message="..." name=value`. Whatever the bytes of a
// message, a name or a value, a line stays one line with the same fields. Any thread may call
// these.
#pragma once

#include "runtime/buffer.h"
#include "runtime/data.h"
#include "runtime/primitive.h"

typedef enum hd_log_level { HD_LOG_DEBUG, HD_LOG_INFO, HD_LOG_WARN, HD_LOG_ERROR } hd_log_level;

// By the variable HEDDLE_LOG, which names the lowest level that is wanted, or is `off`.
bool hd_log_is_wanted(hd_log_level level);

// These add to a line, and the caller ends it. `time` is in milliseconds since 1970.
void hd_log_begin(hd_buffer *line, int64_t time, hd_log_level level, hd_bytes message);
void hd_log_field(hd_buffer *line, hd_bytes name, hd_bytes value);

extern const hd_primitive hd_log_primitives[];
