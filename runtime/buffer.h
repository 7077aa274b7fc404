// A growable run of bytes, for building text or code. Its owner frees it; one thread at a time.
// `(hd_buffer){0}` is an empty one.
#pragma once

#include "runtime/memory.h"

#include <stdarg.h>

typedef struct hd_buffer {
  char *bytes;
  size_t length, capacity;
} hd_buffer;

// Makes room for `count` more bytes and a NUL, and gives their address. The length stays.
char *hd_buffer_reserve(hd_buffer *buffer, size_t count);
void hd_buffer_append(hd_buffer *buffer, const void *bytes, size_t count);
void hd_buffer_put(hd_buffer *buffer, char byte);
void hd_buffer_print(hd_buffer *buffer, const char *text);
HD_PRINTF(2, 3) void hd_buffer_format(hd_buffer *buffer, const char *format, ...);
HD_PRINTF(2, 0) void hd_buffer_vformat(hd_buffer *buffer, const char *format, va_list arguments);
// The contents with a NUL after them, good until the next change.
const char *hd_buffer_text(hd_buffer *buffer);
void hd_buffer_free(hd_buffer *buffer);
