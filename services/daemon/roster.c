#include "services/daemon/roster.h"

#include "services/daemon/figures.h"

#include <stdio.h>
#include <unistd.h>
#include <utf8proc.h>

enum { ID, NAME, STATE, CPU, MEMORY, QUEUE, WHERE, COLUMN_COUNT };
enum { CELL_BYTES = 40 };

// What a process waits for comes after these, and may be of any length.
static const struct {
  const char *title;
  bool is_number;
} columns[COLUMN_COUNT] = {{"ID", true},     {"NAME"},        {"STATE"}, {"CPU%", true},
                           {"MEMORY", true}, {"QUEUE", true}, {"WHERE"}};

typedef struct {
  char text[CELL_BYTES];
} cell;

typedef struct {
  cell cells[COLUMN_COUNT];
} line;

HD_PRINTF(1, 2) static cell cell_of(const char *format, ...) {
  cell made;
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(made.text, sizeof made.text, format, arguments);
  va_end(arguments);
  return made;
}

static cell size_cell(size_t bytes) {
  if (bytes < 1000) return cell_of("%zu", bytes);
  double amount = (double)bytes / 1024;
  const char *unit = "KMGT";
  for (; amount >= 999.5 && unit[1]; unit++) amount /= 1024;
  return cell_of(amount < 9.95 ? "%.1f%c" : "%.0f%c", amount, *unit);
}

static cell place_cell(const hd_site *site) {
  if (!site) return cell_of("-");
  const hd_source *source = site->span.source;
  const char *slash = strrchr(source->path, '/');
  return cell_of("%.28s:%u", slash ? slash + 1 : source->path,
                 hd_source_locate(source, site->span.start).line);
}

static line line_of(const hd_census_row *row, const hd_keeper *keeper) {
  const hd_portrait *portrait = &row->portrait;
  return (line){{
      row->generation == keeper->current->number
          ? cell_of("%u", portrait->number)
          : cell_of("%u@%u", portrait->number, row->generation),
      cell_of("%.28s", portrait->name),
      cell_of("%s", hd_condition_name(portrait->condition)),
      cell_of("%.1f", row->cpu * 100),
      size_cell(portrait->memory),
      cell_of("%zu", portrait->queue),
      place_cell(portrait->place),
  }};
}

// Names of files and peers come from outside, so what is not plain text becomes a question mark.
static void print_safely(hd_buffer *out, const char *text, bool has_lines) {
  while (*text) {
    utf8proc_int32_t code;
    utf8proc_ssize_t length = utf8proc_iterate((const uint8_t *)text, -1, &code);
    bool is_safe = length > 0 &&
                   (utf8proc_category(code) != UTF8PROC_CATEGORY_CC || (has_lines && code == '\n'));
    hd_buffer_append(out, is_safe ? text : "?", is_safe ? (size_t)length : 1);
    text += length > 0 ? length : 1;
  }
}

static void print_line(hd_buffer *out, const line *row, const int *widths, const char *wait) {
  hd_buffer text = {0};
  for (int i = 0; i < COLUMN_COUNT; i++)
    hd_buffer_format(&text, "%*s  ", columns[i].is_number ? widths[i] : -widths[i],
                     row->cells[i].text);
  hd_buffer_print(&text, *wait ? wait : "-");
  print_safely(out, hd_buffer_text(&text), false);
  hd_buffer_put(out, '\n');
  hd_buffer_free(&text);
}

static void print_table(hd_buffer *out, const hd_census *census, const hd_keeper *keeper) {
  line *lines = hd_memory_allocate((census->row_count + 1) * sizeof *lines);
  int widths[COLUMN_COUNT] = {0};
  for (int i = 0; i < COLUMN_COUNT; i++) lines[0].cells[i] = cell_of("%s", columns[i].title);
  for (size_t n = 0; n <= census->row_count; n++) {
    if (n) lines[n] = line_of(&census->rows[n - 1], keeper);
    for (int i = 0; i < COLUMN_COUNT; i++) {
      int width = (int)strlen(lines[n].cells[i].text);
      if (width > widths[i]) widths[i] = width;
    }
  }
  for (size_t n = 0; n <= census->row_count; n++)
    print_line(out, &lines[n], widths, n ? census->rows[n - 1].portrait.wait : "WAITS FOR");
  free(lines);
}

void hd_roster_print(hd_buffer *out, const hd_census *census, const hd_keeper *keeper) {
  print_safely(out, keeper->lineage.invocation->compile.path, false);
  hd_buffer_format(out, ": %s, pid %d, generation %u, CPU %.0f%%, memory %s\n",
                   hd_keeper_health(keeper), getpid(), keeper->current->number,
                   census->profile.total * 100, size_cell(hd_resident_bytes()).text);
  size_t total = 0;
  for (hd_condition each = 0; each < HD_CONDITION_COUNT; each++) total += census->conditions[each];
  hd_buffer_format(out, "%zu process%s", total, total == 1 ? "" : "es");
  for (hd_condition each = 0; each < HD_CONDITION_COUNT; each++)
    hd_buffer_format(out, "%s %zu %s", each ? "," : ":", census->conditions[each],
                     hd_condition_name(each));
  hd_buffer_print(out, "\n\n");
  print_table(out, census, keeper);
}

void hd_roster_print_process(hd_buffer *out, hd_census *census, const hd_keeper *keeper) {
  print_table(out, census, keeper);
  const char *wait = census->rows->portrait.wait; // again, since a screen may have cut it off
  hd_buffer_print(out, *wait ? "\nwaits for: " : "\ndoes not wait");
  print_safely(out, wait, false);
  hd_buffer_put(out, '\n');
  print_safely(out, hd_buffer_text(&census->stack), true);
}
