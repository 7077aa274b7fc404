#include "sched/io/log.h"

#include "runtime/primitives/tables.h"
#include "sched/pool.h"

#include <ctype.h>
#include <strings.h>
#include <time.h>
#include <utf8proc.h>

enum { LINE_FUEL = 128 };

static const char *const level_names[] = {"debug", "info", "warn", "error", "off"};

bool hd_log_is_wanted(hd_log_level level) {
  const char *lowest = getenv("HEDDLE_LOG");
  for (size_t i = 0; lowest && i < HD_COUNT(level_names); i++)
    if (strcasecmp(lowest, level_names[i]) == 0) return level >= i;
  return level >= HD_LOG_INFO;
}

static bool is_plain(hd_bytes value) {
  for (size_t i = 0; i < value.length; i++) {
    uint8_t byte = (uint8_t)value.bytes[i];
    if (byte <= ' ' || byte > '~' || byte == '"' || byte == '=' || byte == '\\') return false;
  }
  return value.length > 0;
}

// What some reader takes for a line end, and what could make a terminal show other text.
static bool is_unsafe(utf8proc_int32_t code) {
  utf8proc_category_t category = utf8proc_category(code);
  return category == UTF8PROC_CATEGORY_CC || category == UTF8PROC_CATEGORY_ZL ||
         category == UTF8PROC_CATEGORY_ZP || (code >= 0x202A && code <= 0x202E) ||
         (code >= 0x2066 && code <= 0x2069);
}

// Gives how many bytes of the text it has written.
static size_t put_character(hd_buffer *line, hd_bytes text) {
  static const char special[] = "\"\\\n\r\t";
  static const char letters[] = "\"\\nrt";
  const char *found = memchr(special, text.bytes[0], sizeof special - 1);
  utf8proc_int32_t code;
  utf8proc_ssize_t length =
      utf8proc_iterate((const uint8_t *)text.bytes, (utf8proc_ssize_t)text.length, &code);
  if (found)
    hd_buffer_format(line, "\\%c", letters[found - special]);
  else if (length < 0)
    hd_buffer_format(line, "\\x%02x", (uint8_t)text.bytes[0]);
  else if (is_unsafe(code))
    hd_buffer_format(line, "\\u%04x", (unsigned)code);
  else
    hd_buffer_append(line, text.bytes, (size_t)length);
  return length < 0 ? 1 : (size_t)length;
}

static void put_value(hd_buffer *line, hd_bytes value) {
  if (is_plain(value)) {
    hd_buffer_append(line, value.bytes, value.length);
    return;
  }
  hd_buffer_put(line, '"');
  for (size_t at = 0; at < value.length;)
    at += put_character(line, (hd_bytes){value.bytes + at, value.length - at});
  hd_buffer_put(line, '"');
}

void hd_log_begin(hd_buffer *line, int64_t time, hd_log_level level, hd_bytes message) {
  struct tm parts;
  char date[sizeof "-2147483648-12-31T23:59:59"];
  gmtime_r(&(time_t){time / 1000}, &parts);
  strftime(date, sizeof date, "%Y-%m-%dT%H:%M:%S", &parts);
  hd_buffer_format(line, "time=%s.%03dZ level=%s message=", date, (int)(time % 1000),
                   level_names[level]);
  put_value(line, message);
}

// A field may not pass for one of the three that every line starts with.
static bool is_reserved(hd_bytes name) {
  static const char *const reserved[] = {"", "time", "level", "message"};
  for (size_t i = 0; i < HD_COUNT(reserved); i++)
    if (name.length == strlen(reserved[i]) && !memcmp(name.bytes, reserved[i], name.length))
      return true;
  return false;
}

void hd_log_field(hd_buffer *line, hd_bytes name, hd_bytes value) {
  hd_buffer_print(line, is_reserved(name) ? " _" : " ");
  for (size_t i = 0; i < name.length; i++) {
    char byte = name.bytes[i];
    hd_buffer_put(line, isalnum((uint8_t)byte) || byte == '.' || byte == '-' ? byte : '_');
  }
  hd_buffer_put(line, '=');
  put_value(line, value);
}

HD_PRIMITIVE(log_is_wanted) { return hd_bool(hd_log_is_wanted(hd_int_of(arguments[0]))); }

HD_PRIMITIVE(log_line) {
  hd_buffer line = {0};
  int64_t time = hd_seam_calendar(&hd_process_of(machine)->worker->seam) / HD_MILLISECOND;
  hd_log_begin(&line, time, hd_int_of(arguments[0]), hd_string_of(arguments[1]));
  for (hd_value rest = arguments[2]; rest != HD_NIL; rest = hd_tail(rest)) {
    const hd_value *field = hd_fields(hd_head(rest));
    hd_log_field(&line, hd_string_of(field[0]), hd_string_of(field[1]));
    if (line.length > machine->image->memory_limit) break;
  }
  machine->fuel -= LINE_FUEL;
  return hd_string_of_buffer(machine, &line);
}

const hd_primitive hd_log_primitives[] = {
    {"logIsWanted", "(Int) ~> Bool", 1, HD_EFFECTFUL, log_is_wanted,
     "Whether lines of a level, from 0 for debug to 3 for error, are to be written."},
    {"logLine", "(Int, String, [(String, String)]) ~> String", 3, HD_EFFECTFUL, log_line,
     "The line for a level, a message and fields."},
    {0},
};
