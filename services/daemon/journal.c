#include "services/daemon/journal.h"

#include "sched/output.h"
#include "sched/seam.h"

#include <inttypes.h>
#include <stdio.h>

// There is one standard error, so there is one of these.
static struct {
  hd_output output;
  pthread_t writer;
  _Atomic uint64_t dropped;
} journal;

static void *write_lines(void *context) {
  for (bool was_full; hd_output_take(&journal.output, &was_full);) hd_output_write(&journal.output);
  return context;
}

void hd_journal_open(void) {
  hd_output_init(&journal.output, NULL);
  if (pthread_create(&journal.writer, NULL, write_lines, NULL))
    hd_memory_exhausted((size_t)PTHREAD_STACK_MIN);
}

void hd_journal_close(void) {
  struct timespec deadline;
  clock_gettime(CLOCK_REALTIME, &deadline);
  deadline.tv_sec++;
  hd_output_finish(&journal.output);
  pthread_timedjoin_np(journal.writer, NULL, &deadline);
}

static hd_bytes bytes_of(const char *text) { return (hd_bytes){text, strlen(text)}; }

void hd_journal_write(hd_log_level level, const char *message, ...) {
  if (!hd_log_is_wanted(level)) return;
  if (hd_output_is_full(&journal.output)) {
    atomic_fetch_add(&journal.dropped, 1);
    return;
  }
  hd_buffer line = {0};
  hd_log_begin(&line, hd_seam_calendar(&(hd_seam){0}) / HD_MILLISECOND, level, bytes_of(message));
  va_list fields;
  va_start(fields, message);
  for (const char *name; (name = va_arg(fields, const char *));) {
    const char *value = va_arg(fields, const char *);
    if (*value) hd_log_field(&line, bytes_of(name), bytes_of(value));
  }
  va_end(fields);
  hd_buffer_put(&line, '\n');
  hd_output_report(&journal.output, &line);
}

uint64_t hd_journal_dropped(void) { return atomic_load(&journal.dropped); }

hd_numeral hd_numeral_of(int64_t number) {
  hd_numeral numeral;
  snprintf(numeral.text, sizeof numeral.text, "%" PRId64, number);
  return numeral;
}
