#include "lang/syntax/decode.h"

#include "lang/syntax/limits.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>
#include <utf8proc.h>

enum { READ_SIZE = 64 << 10 };

static bool starts_with(const char *bytes, size_t length, const char *mark, size_t size) {
  return length >= size && memcmp(bytes, mark, size) == 0;
}

static uint32_t unit_at(const char *bytes, bool is_big_endian) {
  return (uint8_t)bytes[!is_big_endian] << 8 | (uint8_t)bytes[is_big_endian];
}

// Gives false at half a character, having written what came before it.
static bool convert_utf16(hd_buffer *out, const char *bytes, size_t length, bool is_big_endian) {
  for (size_t i = 0; i + 1 < length; i += 2) {
    uint32_t code = unit_at(bytes + i, is_big_endian);
    if (code >> 11 == 0xD800 >> 11) {
      i += 2;
      uint32_t low = i + 1 < length ? unit_at(bytes + i, is_big_endian) : 0;
      if (code >= 0xDC00 || low >> 10 != 0xDC00 >> 10) return false;
      code = 0x10000 + ((code & 0x3FF) << 10 | (low & 0x3FF));
    }
    out->length += utf8proc_encode_char((int32_t)code, (uint8_t *)hd_buffer_reserve(out, 4));
  }
  return length % 2 == 0;
}

static void unify_line_ends(hd_buffer *text) {
  char *bytes = hd_buffer_reserve(text, 0) - text->length;
  if (!memchr(bytes, '\r', text->length)) return;
  bool has_line_feed = memchr(bytes, '\n', text->length);
  size_t kept = 0;
  for (size_t i = 0; i < text->length; i++) {
    if (bytes[i] == '\r' && !has_line_feed) bytes[i] = '\n';
    if (bytes[i] != '\r' || i + 1 == text->length || bytes[i + 1] != '\n') bytes[kept++] = bytes[i];
  }
  text->length = kept;
}

static bool check_text(hd_diagnostics *diagnostics, const hd_source *source) {
  const uint8_t *text = (const uint8_t *)source->text;
  for (uint32_t i = 0; i < source->length;) {
    int32_t code = text[i];
    ssize_t size = code < 0x80 ? 1 : utf8proc_iterate(text + i, source->length - i, &code);
    hd_span span = {source, i, i + 1};
    if (size < 0) {
      hd_report_error(diagnostics, span, "the byte 0x%02X is not valid UTF-8", text[i]);
      hd_report_hint(diagnostics, "save the file as UTF-8; in a string, `\\x%02X` gives this byte",
                     text[i]);
      return false;
    }
    if (!code) {
      hd_report_error(diagnostics, span, "a NUL byte: this is not UTF-8 text");
      hd_report_hint(diagnostics, "save the file as UTF-8, or as UTF-16 with a byte-order mark");
      return false;
    }
    i += size;
  }
  return true;
}

hd_source *hd_source_decode(hd_arena *arena, hd_diagnostics *diagnostics, const char *path,
                            const char *bytes, size_t length) {
  if (length > HD_MAX_SOURCE_BYTES) {
    hd_report_error(diagnostics, (hd_span){0}, "%s is too large: the limit for a source is %d MiB",
                    path, HD_MAX_SOURCE_BYTES >> 20);
    return NULL;
  }
  if (starts_with(bytes, length, "\xFF\xFE\0\0", 4) ||
      starts_with(bytes, length, "\0\0\xFE\xFF", 4)) {
    hd_report_error(diagnostics, (hd_span){0}, "%s is in UTF-32: save it as UTF-8", path);
    return NULL;
  }
  hd_buffer text = {0};
  bool is_whole = true;
  bool is_big_endian = starts_with(bytes, length, "\xFE\xFF", 2);
  if (is_big_endian || starts_with(bytes, length, "\xFF\xFE", 2)) {
    is_whole = convert_utf16(&text, bytes + 2, length - 2, is_big_endian);
  } else {
    size_t mark = starts_with(bytes, length, "\xEF\xBB\xBF", 3) ? 3 : 0;
    if (length) hd_buffer_append(&text, bytes + mark, length - mark);
  }
  unify_line_ends(&text);
  hd_source *source = hd_source_new(arena, path, text.bytes, text.length);
  hd_buffer_free(&text);
  if (is_whole) return check_text(diagnostics, source) ? source : NULL;
  hd_report_error(diagnostics, (hd_span){source, source->length, source->length},
                  "the file is marked as UTF-16, but has half a character here");
  return NULL;
}

// Stops just past the limit, since the file may be a device that never ends. Gives an errno or 0.
static int read_bytes(const char *path, hd_buffer *out) {
  int file = open(path, O_RDONLY | O_CLOEXEC);
  if (file < 0) return errno;
  int error = 0;
  while (!error && out->length <= HD_MAX_SOURCE_BYTES) {
    ssize_t count = read(file, hd_buffer_reserve(out, READ_SIZE), READ_SIZE);
    if (count == 0) break;
    if (count > 0) out->length += count;
    if (count < 0 && errno != EINTR) error = errno;
  }
  close(file);
  return error;
}

hd_source *hd_source_read(hd_arena *arena, hd_diagnostics *diagnostics, const char *path,
                          hd_span wanted_at) {
  hd_buffer bytes = {0};
  int error = read_bytes(path, &bytes);
  hd_source *source = NULL;
  if (error == EISDIR)
    hd_report_error(diagnostics, wanted_at, "cannot read %s: it is a folder, not a file", path);
  else if (error == ENOENT)
    hd_report_error(diagnostics, wanted_at, "cannot read %s: there is no such file", path);
  else if (error)
    hd_report_error(diagnostics, wanted_at, "cannot read %s: %s", path, strerror(error));
  else
    source = hd_source_decode(arena, diagnostics, path, bytes.bytes, bytes.length);
  hd_buffer_free(&bytes);
  return source;
}
