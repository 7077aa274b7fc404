// Asks a daemon a question over its admin socket (services/daemon/inspector.h), and waits for the
// answer. A signal that has a handler ends the wait.
#pragma once

#include "runtime/buffer.h"
#include "sched/inspect/census.h"

// Each replaces `text` with the answer and gives true, or with the reason why there is none.
bool hd_ask_for_table(const char *path, hd_census_terms terms, hd_buffer *text);
bool hd_ask_for_stack(const char *path, const char *id, hd_buffer *text);
