#include "runtime/source.h"

#include <string.h>

hd_source *hd_source_new(hd_arena *arena, const char *path, const char *text, size_t length) {
  hd_source *source = HD_NEW(arena, hd_source);
  source->path = hd_arena_string(arena, path, strlen(path));
  source->text = hd_arena_string(arena, text, length);
  source->length = length;
  HD_PUSH(arena, &source->line_starts, 0);
  for (uint32_t i = 0; i < length; i++)
    if (text[i] == '\n') HD_PUSH(arena, &source->line_starts, i + 1);
  return source;
}

hd_location hd_source_locate(const hd_source *source, uint32_t offset) {
  uint32_t low = 0;
  uint32_t high = source->line_starts.count;
  while (high - low > 1) {
    uint32_t middle = low + (high - low) / 2;
    *(source->line_starts.items[middle] <= offset ? &low : &high) = middle;
  }
  uint32_t column = 1;
  for (uint32_t i = source->line_starts.items[low]; i < offset; i++)
    column += (source->text[i] & 0xC0) != 0x80; // continuation bytes are not characters
  return (hd_location){low + 1, column};
}

hd_span hd_source_line(const hd_source *source, uint32_t line) {
  const uint32_t *starts = source->line_starts.items;
  uint32_t end = line < source->line_starts.count ? starts[line] - 1 : source->length;
  return (hd_span){source, starts[line - 1], end};
}

// Every failure prints its trace, even one that is caught at once, and printf would be most of
// that.
static void print_number(hd_buffer *out, uint32_t number) {
  char text[sizeof ":4294967295"];
  char *start = text + sizeof text;
  do *--start = (char)('0' + number % 10);
  while (number /= 10);
  *--start = ':';
  hd_buffer_append(out, start, text + sizeof text - start);
}

void hd_span_print(hd_buffer *out, hd_span span) {
  hd_location at = hd_source_locate(span.source, span.start);
  hd_buffer_print(out, span.source->path);
  print_number(out, at.line);
  print_number(out, at.column);
}

void hd_site_print(hd_buffer *out, const hd_site *site) {
  hd_buffer_print(out, site->function ? hd_symbol_text(site->function) : "top level");
  hd_buffer_print(out, " (");
  hd_span_print(out, site->span);
  hd_buffer_put(out, ')');
}
