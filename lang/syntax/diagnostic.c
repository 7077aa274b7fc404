#include "lang/syntax/diagnostic.h"

#include <ctype.h>
#include <string.h>
#include <utf8proc.h>

// Gathering

static bool is_headline(hd_severity severity) {
  return severity == HD_SEVERITY_ERROR || severity == HD_SEVERITY_WARNING;
}

void hd_report(hd_diagnostics *all, hd_severity severity, hd_span span, const char *format,
               va_list arguments) {
  all->error_count += severity == HD_SEVERITY_ERROR;
  all->warning_count += severity == HD_SEVERITY_WARNING;
  if (is_headline(severity)) all->is_dropping = hd_diagnostics_is_full(all);
  if (all->is_dropping) return;
  hd_buffer text = {0};
  hd_buffer_vformat(&text, format, arguments);
  const char *message = hd_arena_string(&all->arena, text.bytes, text.length);
  HD_PUSH(&all->arena, &all->entries, (hd_diagnostic){severity, span, message});
  hd_buffer_free(&text);
}

void hd_report_error(hd_diagnostics *all, hd_span span, const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  hd_report(all, HD_SEVERITY_ERROR, span, format, arguments);
  va_end(arguments);
}

void hd_report_warning(hd_diagnostics *all, hd_span span, const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  hd_report(all, HD_SEVERITY_WARNING, span, format, arguments);
  va_end(arguments);
}

void hd_report_note(hd_diagnostics *all, hd_span span, const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  hd_report(all, HD_SEVERITY_NOTE, span, format, arguments);
  va_end(arguments);
}

void hd_report_hint(hd_diagnostics *all, const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  hd_report(all, HD_SEVERITY_HINT, (hd_span){0}, format, arguments);
  va_end(arguments);
}

hd_diagnostics_mark hd_diagnostics_here(const hd_diagnostics *all) {
  return (hd_diagnostics_mark){all->entries.count, all->error_count, all->warning_count};
}

void hd_diagnostics_rewind(hd_diagnostics *all, hd_diagnostics_mark mark) {
  all->entries.count = mark.entries;
  all->error_count = mark.error_count;
  all->warning_count = mark.warning_count;
}

void hd_diagnostics_free(hd_diagnostics *all) {
  hd_arena_free(&all->arena);
  *all = (hd_diagnostics){0};
}

// Printing

// A long line is cut to this many bytes before and after the start of the span.
enum { SHOWN_BEFORE = 100, SHOWN_AFTER = 100, TAB_WIDTH = 4 };

typedef struct {
  hd_buffer *out;
  bool has_colour;
} printer;

static const struct {
  const char *word, *colour;
} styles[] = {
    [HD_SEVERITY_ERROR] = {"error", "1;31"},
    [HD_SEVERITY_WARNING] = {"warning", "1;35"},
    [HD_SEVERITY_NOTE] = {"note", "1;36"},
    [HD_SEVERITY_HINT] = {"hint", "1;32"},
};

static void paint(printer to, const char *colour) {
  if (to.has_colour) hd_buffer_format(to.out, "\033[%sm", colour);
}

static uint32_t character_start(const hd_source *source, uint32_t offset) {
  while (offset && (source->text[offset] & 0xC0) == 0x80) offset--;
  return offset;
}

// Prints source text so that it cannot drive a terminal, and gives the cells that it takes there.
static size_t print_text(hd_buffer *out, const hd_source *source, uint32_t start, uint32_t end) {
  size_t cells = 0;
  while (start < end) {
    const char *at = source->text + start;
    int32_t code = 0;
    ssize_t size = utf8proc_iterate((const uint8_t *)at, end - start, &code);
    start += size > 0 ? size : 1;
    if (code == '\t') {
      hd_buffer_format(out, "%*s", TAB_WIDTH, "");
      cells += TAB_WIDTH;
    } else if (size <= 0 || utf8proc_category(code) == UTF8PROC_CATEGORY_CC ||
               utf8proc_category(code) == UTF8PROC_CATEGORY_CF) {
      hd_buffer_print(out, "\uFFFD");
      cells++;
    } else {
      hd_buffer_append(out, at, size);
      cells += utf8proc_charwidth(code);
    }
  }
  return cells;
}

static void print_excerpt(printer to, hd_span span, const char *colour) {
  const hd_source *source = span.source;
  uint32_t number = hd_source_locate(source, span.start).line;
  hd_span line = hd_source_line(source, number);
  hd_span shown = line;
  if (span.start - line.start > SHOWN_BEFORE)
    shown.start = character_start(source, span.start - SHOWN_BEFORE / 2);
  if (line.end - span.start > SHOWN_AFTER)
    shown.end = character_start(source, span.start + SHOWN_AFTER);
  uint32_t end = span.end < span.start ? span.start : span.end;
  if (end > shown.end) end = shown.end;

  const char *cut = shown.start > line.start ? "..." : "";
  size_t margin = to.out->length;
  hd_buffer_format(to.out, "%5u", number);
  margin = to.out->length - margin;
  hd_buffer_format(to.out, " | %s", cut);
  size_t indent = strlen(cut) + print_text(to.out, source, shown.start, span.start);
  size_t width = print_text(to.out, source, span.start, end);
  print_text(to.out, source, end, shown.end);
  hd_buffer_format(to.out, "%s\n%*s | %*s", shown.end < line.end ? "..." : "", (int)margin, "",
                   (int)indent, "");
  paint(to, colour);
  hd_buffer_put(to.out, '^');
  for (size_t i = 1; i < width; i++) hd_buffer_put(to.out, '~');
  paint(to, "0");
  hd_buffer_put(to.out, '\n');
}

static void print_entry(printer to, const hd_diagnostic *entry) {
  const char *colour = styles[entry->severity].colour;
  if (entry->span.source) {
    paint(to, "1");
    hd_span_print(to.out, entry->span);
    hd_buffer_print(to.out, ": ");
  } else {
    hd_buffer_print(to.out, is_headline(entry->severity) ? "heddle: " : "  ");
  }
  paint(to, colour);
  hd_buffer_format(to.out, "%s:", styles[entry->severity].word);
  paint(to, "0");
  hd_buffer_format(to.out, " %s\n", entry->message);
  if (entry->span.source) print_excerpt(to, entry->span, colour);
}

// An error or warning, by its position among the entries.
typedef struct {
  uint32_t file, offset, index;
} headline;

static int compare_headlines(const void *left, const void *right) {
  const headline *a = left;
  const headline *b = right;
  if (a->file != b->file) return a->file < b->file ? -1 : 1;
  if (a->offset != b->offset) return a->offset < b->offset ? -1 : 1;
  return a->index < b->index ? -1 : 1;
}

// Files keep the order in which they were first complained of.
static size_t sort_headlines(const hd_diagnostics *all, headline *sorted) {
  size_t count = 0;
  for (uint32_t i = 0; i < all->entries.count; i++) {
    const hd_diagnostic *entry = &all->entries.items[i];
    if (!is_headline(entry->severity)) continue;
    size_t same = count;
    while (same && all->entries.items[sorted[same - 1].index].span.source != entry->span.source)
      same--;
    sorted[count++] = (headline){same ? sorted[same - 1].file : i, entry->span.start, i};
  }
  qsort(sorted, count, sizeof *sorted, compare_headlines);
  return count;
}

void hd_diagnostics_format(const hd_diagnostics *all, hd_buffer *out, bool has_colour) {
  printer to = {out, has_colour};
  headline *sorted = hd_memory_zeroed(all->entries.count + 1, sizeof *sorted);
  size_t count = sort_headlines(all, sorted);
  for (size_t i = 0; i < count; i++) {
    uint32_t next = sorted[i].index;
    do print_entry(to, &all->entries.items[next++]);
    while (next < all->entries.count && !is_headline(all->entries.items[next].severity));
  }
  free(sorted);
  if (hd_diagnostics_is_full(all))
    hd_buffer_format(out, "heddle: stopped after %d errors\n", HD_MAX_ERRORS);
}

// Suggestions

// A slip of case costs less than any other edit.
enum { LONGEST_COMPARED = 48, EDIT = 2, CASE_EDIT = 1 };

static uint32_t least(uint32_t a, uint32_t b) { return a < b ? a : b; }

static uint32_t substitution(unsigned char a, unsigned char b) {
  if (a == b) return 0;
  return tolower(a) == tolower(b) ? CASE_EDIT : EDIT;
}

// Levenshtein's distance, with a swap of neighbours as one edit.
static uint32_t edit_distance(const char *a, size_t a_length, const char *b, size_t b_length) {
  uint32_t cost[LONGEST_COMPARED + 1][LONGEST_COMPARED + 1];
  for (size_t i = 0; i <= a_length; i++) {
    for (size_t j = 0; j <= b_length; j++) {
      if (!i || !j) {
        cost[i][j] = (i + j) * EDIT;
        continue;
      }
      cost[i][j] = least(least(cost[i - 1][j], cost[i][j - 1]) + EDIT,
                         cost[i - 1][j - 1] + substitution(a[i - 1], b[j - 1]));
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
        cost[i][j] = least(cost[i][j], cost[i - 2][j - 2] + EDIT);
    }
  }
  return cost[a_length][b_length];
}

void hd_nearest_offer(hd_nearest *nearest, hd_symbol candidate) {
  size_t length = hd_symbol_length(nearest->wanted);
  size_t other = hd_symbol_length(candidate);
  if (candidate == nearest->wanted || !other) return;
  if (length > LONGEST_COMPARED || other > LONGEST_COMPARED) return;
  // One edit for each three letters. Among the shortest names, any is an edit from any other.
  uint32_t allowed = length < 3 ? CASE_EDIT : length / 3 * EDIT + CASE_EDIT;
  if (length == 2 && other == 3) allowed = EDIT;
  if ((length > other ? length - other : other - length) * EDIT > allowed) return;
  uint32_t distance =
      edit_distance(hd_symbol_text(nearest->wanted), length, hd_symbol_text(candidate), other);
  if (distance > allowed || (nearest->best && distance > nearest->distance)) return;
  bool is_tie = nearest->best && distance == nearest->distance;
  if (is_tie && hd_symbol_compare(candidate, nearest->best) > 0) return;
  nearest->best = candidate;
  nearest->distance = distance;
}

bool hd_report_nearest(hd_diagnostics *all, const hd_nearest *nearest) {
  if (nearest->best) hd_report_hint(all, "did you mean `%s`?", hd_symbol_text(nearest->best));
  return nearest->best;
}
