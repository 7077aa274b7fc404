#include "sched/json/document.h"

#include "sched/json/place.h"

#include <pthread.h>
#include <utf8proc.h>

_Static_assert(HD_JSON_MAX_DEPTH == JSON_PARSER_MAX_DEPTH, "Jansson has another limit on depth");

// Messages

// Frees the place.
static hd_value fail_at(const hd_json_document *document, hd_json_place place, const char *why) {
  int64_t line = document->first_line, column = 1;
  for (size_t i = 0; i < place.offset; i++) {
    uint8_t byte = document->text.bytes[i];
    line += byte == '\n';
    column = byte == '\n' ? 1 : column + ((byte & 0xC0) != 0x80);
  }
  hd_machine_fail(document->machine, "json", "bad JSON at line %jd, column %jd, path %s: %s",
                  (intmax_t)line, (intmax_t)column, hd_json_abridge(&place.path), why);
  hd_buffer_free(&place.path);
  return HD_SUSPEND;
}

hd_value hd_json_refuse(const hd_json_document *document, const hd_json_path *path,
                        const char *format, ...) {
  hd_json_place place = {0};
  hd_json_print_path(&place.path, path);
  place.offset = hd_json_offset_of_path(document->text, &place.path);
  hd_buffer why = {0};
  va_list arguments;
  va_start(arguments, format);
  hd_buffer_vformat(&why, format, arguments);
  va_end(arguments);
  fail_at(document, place, hd_buffer_text(&why));
  hd_buffer_free(&why);
  return HD_SUSPEND;
}

// Jansson quotes the text as it is, and may stop in the middle of a character.
static const char *make_printable(char *text) {
  for (char *at = text, *end = at + strlen(at); at < end;) {
    int32_t code;
    utf8proc_ssize_t length = utf8proc_iterate((const uint8_t *)at, end - at, &code);
    if (length > 0 && utf8proc_category(code) != UTF8PROC_CATEGORY_CC)
      at += length;
    else
      *at++ = '?';
  }
  return text;
}

static const char *explain(json_error_t *error, bool is_at_end) {
  enum json_error_code code = json_error_code(error);
  if (code == json_error_stack_overflow) return "it nests over 2048 levels deep";
  if (code == json_error_numeric_overflow)
    return strstr(error->text, "integer") ? "the number does not fit an Int"
                                          : "the number does not fit a Float";
  if (is_at_end) return "the text ends too soon";
  return make_printable(error->text);
}

static void fail_on_syntax(const hd_json_document *document, json_error_t *error) {
  enum json_error_code code = json_error_code(error);
  size_t consumed = error->position;
  // Jansson does not count a byte that it could not decode.
  if (code == json_error_invalid_utf8) consumed++;
  bool is_at_end = code == json_error_premature_end_of_input;
  hd_json_place place = hd_json_place_of_fault(document->text, consumed + is_at_end);
  fail_at(document, place, explain(error, is_at_end));
}

// Jansson's memory. Its hooks are the whole program's, so other callers still get malloc.

static _Thread_local hd_arena *arena_in_use;

static void *allocate(size_t bytes) {
  return arena_in_use ? hd_arena_allocate(arena_in_use, bytes) : hd_memory_allocate(bytes);
}

static void release(void *block) {
  if (!arena_in_use) free(block);
}

static void prepare_jansson(void) {
  json_set_alloc_funcs(allocate, release);
  json_object_seed(0);
}

// Parsing

typedef struct {
  const hd_json_document *document;
  size_t fed;
} feeder;

// A tree can take many times the memory of its text. Jansson is not safe against an allocation
// that fails, so it is stopped by running out of text.
static size_t feed(void *buffer, size_t room, void *context) {
  feeder *from = context;
  const hd_json_document *document = from->document;
  if (document->arena.bytes > document->machine->image->memory_limit) return 0;
  size_t left = document->text.length - from->fed, count = left < room ? left : room;
  memcpy(buffer, document->text.bytes + from->fed, count);
  from->fed += count;
  return count;
}

static bool starts_with(hd_bytes text, const char *mark) {
  return strncmp(text.bytes, mark, strlen(mark)) == 0;
}

// JSON starts with an ASCII character, so even with no mark UTF-16 has a NUL in its first two
// bytes.
static bool is_utf16(hd_bytes text) {
  return starts_with(text, "\xFF\xFE") || starts_with(text, "\xFE\xFF") ||
         (text.length >= 2 && !text.bytes[0] != !text.bytes[1]);
}

// Gives false if it has made the machine fail. Jansson would pass over a NUL that follows a number.
static bool check_bytes(const hd_json_document *document) {
  hd_bytes text = document->text;
  const char *objection = text.length > HD_JSON_MAX_BYTES ? "the text is over the limit of 64 MiB"
                          : is_utf16(text) ? "the text is UTF-16, and only UTF-8 is read"
                                           : NULL;
  size_t sound = objection ? 0 : strlen(text.bytes);
  if (!objection && sound == text.length) return true;
  hd_json_place place = hd_json_place_of_fault(text, sound);
  place.offset = sound;
  fail_at(document, place, objection ? objection : "the text holds a NUL byte");
  return false;
}

bool hd_json_parse(hd_json_document *document) {
  static const char mark[] = "\xEF\xBB\xBF";
  static pthread_once_t once = PTHREAD_ONCE_INIT;
  hd_bytes *text = &document->text;
  if (starts_with(*text, mark))
    *text = (hd_bytes){text->bytes + strlen(mark), text->length - strlen(mark)};
  if (!check_bytes(document)) return false;

  pthread_once(&once, prepare_jansson);
  json_error_t error;
  arena_in_use = &document->arena;
  document->root = json_load_callback(
      feed, &(feeder){document}, JSON_DECODE_ANY | JSON_ALLOW_NUL | JSON_REJECT_DUPLICATES, &error);
  arena_in_use = NULL;
  hd_machine_charge(document->machine, 32 * text->length);
  if (!hd_machine_afford(document->machine, document->arena.bytes)) return false;

  hd_json_place place;
  if (!document->root)
    fail_on_syntax(document, &error);
  else if (hd_json_find_underflow(*text, &place))
    fail_at(document, place, "the number does not fit a Float");
  else
    return true;
  return false;
}
