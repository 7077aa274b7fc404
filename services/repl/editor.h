// Lines from standard input. On a terminal they come through libedit, with prompts, history and
// completion; from anything else, as they are. For the main thread.
#pragma once

#include "services/repl/session.h"

typedef struct hd_editor hd_editor;

typedef enum hd_line_end {
  HD_LINE_READ,
  HD_LINE_INTERRUPTED, // by a signal
  HD_LINE_NONE,        // the input has ended
} hd_line_end;

// `commands` ends with NULL. They and the session's names are what Tab completes.
hd_editor *hd_editor_new(hd_session *session, const char *const *commands);
void hd_editor_free(hd_editor *editor);
bool hd_editor_is_terminal(const hd_editor *editor);

// Appends a line, with its line end. The prompt shows whether the buffer was empty.
hd_line_end hd_editor_read(hd_editor *editor, hd_buffer *entry);
