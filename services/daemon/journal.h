// The daemon's own log lines, on standard error in the format of sched/io/log.h. A thread of its
// own writes them, so that a reader which has stalled holds up neither a worker nor a signal; while
// much is unwritten, lines are dropped and counted. Any thread may write, between open and close.
#pragma once

#include "sched/io/log.h"

void hd_journal_open(void);
void hd_journal_close(void); // waits a second at most for what is unwritten

// Names and values follow in turn, and then NULL. A field with an empty value is left out.
__attribute__((sentinel)) void hd_journal_write(hd_log_level level, const char *message, ...);

uint64_t hd_journal_dropped(void);

// For a field, as `hd_numeral_of(n).text`.
typedef struct hd_numeral {
  char text[sizeof "-9223372036854775808"];
} hd_numeral;

hd_numeral hd_numeral_of(int64_t number);
