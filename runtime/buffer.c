#include "runtime/buffer.h"

#include <stdio.h>
#include <string.h>

char *hd_buffer_reserve(hd_buffer *buffer, size_t count) {
  size_t needed = buffer->length + count + 1;
  if (!buffer->bytes || needed > buffer->capacity) {
    size_t doubled = buffer->capacity ? buffer->capacity * 2 : 128;
    buffer->capacity = needed > doubled ? needed : doubled;
    buffer->bytes = hd_memory_resize(buffer->bytes, buffer->capacity);
  }
  return buffer->bytes + buffer->length;
}

void hd_buffer_append(hd_buffer *buffer, const void *bytes, size_t count) {
  if (!count) return;
  memcpy(hd_buffer_reserve(buffer, count), bytes, count);
  buffer->length += count;
}

void hd_buffer_put(hd_buffer *buffer, char byte) {
  *hd_buffer_reserve(buffer, 1) = byte;
  buffer->length++;
}

void hd_buffer_print(hd_buffer *buffer, const char *text) {
  hd_buffer_append(buffer, text, strlen(text));
}

void hd_buffer_format(hd_buffer *buffer, const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  hd_buffer_vformat(buffer, format, arguments);
  va_end(arguments);
}

void hd_buffer_vformat(hd_buffer *buffer, const char *format, va_list arguments) {
  enum { GUESS = 100 };
  va_list again;
  va_copy(again, arguments);
  int length = vsnprintf(hd_buffer_reserve(buffer, GUESS), GUESS + 1, format, arguments);
  HD_ASSERT(length >= 0, "a format was refused");
  if (length > GUESS) vsnprintf(hd_buffer_reserve(buffer, length), length + 1U, format, again);
  va_end(again);
  buffer->length += length;
}

const char *hd_buffer_text(hd_buffer *buffer) {
  *hd_buffer_reserve(buffer, 0) = '\0';
  return buffer->bytes;
}

void hd_buffer_free(hd_buffer *buffer) {
  free(buffer->bytes);
  *buffer = (hd_buffer){0};
}
