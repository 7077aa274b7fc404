#include "services/top/live.h"

#include "services/top/ask.h"
#include "services/top/terminal.h"

#include <stdio.h>

enum { REFRESH = HD_SECOND, LONGEST_ID = 24 };

typedef struct {
  const char *path;
  hd_census_terms terms;
  hd_buffer page;
  int heading_lines, row_count; // of the page
  int top, chosen;              // rows: the first that is shown, and the marked one
  char id[LONGEST_ID];          // of the process that the mark follows; empty until it is moved
  bool shows_stack;             // of that process
  int64_t due;                  // the next question
} view;

static const char *line_after(const char *line) {
  const char *end = strchr(line, '\n');
  return end ? end + 1 : line + strlen(line);
}

static const char *line_at(view *self, int index) {
  const char *line = hd_buffer_text(&self->page);
  while (index-- > 0) line = line_after(line);
  return line;
}

static void read_id(const char *row, char *id) {
  row += strspn(row, " ");
  snprintf(id, LONGEST_ID, "%.*s", (int)strspn(row, "0123456789@"), row);
}

// The lines above the first empty one stay in place, and in a table the titles below it too.
static void measure_page(view *self) {
  int count = 0;
  self->heading_lines = 0;
  for (const char *line = line_at(self, 0); *line; line = line_after(line), count++)
    if (*line == '\n' && !self->heading_lines) self->heading_lines = count + 2 - self->shows_stack;
  if (!self->heading_lines) self->heading_lines = count;
  self->row_count = count - self->heading_lines;
}

static void follow_process(view *self) {
  const char *row = line_at(self, self->heading_lines);
  for (int i = 0; *self->id && i < self->row_count; i++, row = line_after(row)) {
    char id[LONGEST_ID];
    read_id(row, id);
    if (strcmp(id, self->id) == 0) self->chosen = i;
  }
}

// A daemon that has gone is asked again, since it may come back. There are rows for a page more.
static void refresh(view *self) {
  int wanted = self->top + 2 * hd_screen_begin().height;
  self->terms.rows = wanted < HD_MOST_CENSUS_ROWS ? (uint32_t)wanted : HD_MOST_CENSUS_ROWS;
  if (self->shows_stack)
    hd_ask_for_stack(self->path, self->id, &self->page);
  else
    hd_ask_for_table(self->path, self->terms, &self->page);
  measure_page(self);
  if (!self->shows_stack) follow_process(self);
  self->due = hd_seam_real_now() + REFRESH;
}

static int rows_that_fit(const view *self) {
  int room = hd_screen_begin().height - self->heading_lines - 1;
  return room > 1 ? room : 1;
}

static void keep_in_sight(view *self) {
  if (self->chosen >= self->row_count) self->chosen = self->row_count - 1;
  if (self->chosen < 0) self->chosen = 0;
  if (self->top > self->chosen) self->top = self->chosen;
  int lowest = self->chosen - rows_that_fit(self) + 1;
  if (self->top < lowest) self->top = lowest;
}

static void draw(view *self) {
  keep_in_sight(self);
  hd_screen screen = hd_screen_begin();
  const char *line = line_at(self, 0);
  for (int row = -self->heading_lines; *line; row++, line = line_after(line))
    if (row < 0 || row >= self->top) hd_screen_line(&screen, line, row == self->chosen);
  hd_buffer help = {0};
  if (self->shows_stack)
    hd_buffer_print(&help, "Enter back  q quit");
  else
    hd_buffer_format(&help,
                     "by %s%s | Cpu Mem qUeue Id Name State Where Reverse | Enter stack | Quit",
                     self->terms.is_reversed ? "-" : "", hd_order_name(self->terms.order));
  hd_screen_show(&screen, hd_buffer_text(&help));
  hd_buffer_free(&help);
}

static void note_process(view *self) {
  if (!self->shows_stack) read_id(line_at(self, self->heading_lines + self->chosen), self->id);
}

static void move(view *self, int rows) {
  self->chosen += rows;
  keep_in_sight(self);
  note_process(self);
  bool is_cut_short = !self->shows_stack && (uint32_t)self->row_count == self->terms.rows;
  if (is_cut_short && self->top + rows_that_fit(self) >= self->row_count) self->due = 0;
}

static void start_again(view *self) {
  self->top = self->chosen = 0;
  self->due = 0;
}

static void switch_pages(view *self) {
  note_process(self);
  if (!*self->id) return;
  self->shows_stack = !self->shows_stack;
  start_again(self);
}

static void sort_by_key(view *self, int key) {
  static const char keys[HD_ORDER_COUNT] = {'c', 'm', 'u', 'i', 'n', 's', 'w'};
  const char *found = memchr(keys, key, sizeof keys);
  if (self->shows_stack || (!found && key != 'r')) return;
  self->terms.is_reversed = !found && !self->terms.is_reversed;
  if (found) self->terms.order = (hd_order)(found - keys);
  self->id[0] = '\0';
  start_again(self);
}

// False to quit.
static bool obey(view *self, int key) {
  if (key >= 'A' && key <= 'Z') key += 'a' - 'A';
  switch (key) {
  case HD_KEY_END:
  case 'q': return false;
  case HD_KEY_NONE: break;
  case HD_KEY_UP:
  case 'k': move(self, -1); break;
  case HD_KEY_DOWN:
  case 'j': move(self, 1); break;
  case HD_KEY_PAGE_UP: move(self, -rows_that_fit(self)); break;
  case HD_KEY_PAGE_DOWN: move(self, rows_that_fit(self)); break;
  case HD_KEY_HOME: move(self, -self->chosen); break;
  case '\n':
  case '\r': switch_pages(self); break;
  case '\033':
    if (self->shows_stack) switch_pages(self);
    break;
  default: sort_by_key(self, key);
  }
  return true;
}

void hd_top_show_live(const char *path, hd_census_terms terms, hd_buffer first) {
  view self = {path, terms, first, .due = hd_seam_real_now() + REFRESH};
  measure_page(&self);
  hd_terminal_enter();
  for (int64_t left = REFRESH;; left = self.due - hd_seam_real_now()) {
    if (left <= 0) {
      refresh(&self);
      left = REFRESH;
    }
    draw(&self);
    if (!obey(&self, hd_terminal_key((int)(left / HD_MILLISECOND) + 1))) break;
  }
  hd_terminal_leave();
  hd_buffer_free(&self.page);
}
