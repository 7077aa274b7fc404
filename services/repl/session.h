// A REPL's session: entries that are compiled and run one at a time, in one image and on one
// scheduler, each in the scope of those before it. Results go to standard output and errors to
// standard error. One thread uses a session.
#pragma once

#include "lang/compile.h"
#include "lang/syntax/type_syntax.h"
#include "sched/scheduler.h"

typedef struct hd_session hd_session;

// What these point to must outlive the session. Gives NULL, having said why, if it cannot start.
hd_session *hd_session_new(hd_image *image, const hd_compile_options *compile,
                           hd_scheduler_options scheduler);
void hd_session_free(hd_session *session);

// These two print each name that is bound and the final value. After an error, a failure or an
// interrupt, none of the names is bound.
void hd_session_enter(hd_session *session, const char *text, size_t length);
void hd_session_load(hd_session *session, const char *path);
void hd_session_print_type(hd_session *session, const char *text, size_t length); // runs nothing
void hd_session_print(hd_session *session, const char *text);

// True, with the status, once an entry has called `sysexit` or the output has gone.
bool hd_session_has_ended(const hd_session *session, int *status);

// Stops the entry that is running. Safe in a signal handler.
void hd_session_interrupt(hd_session *session);

// As hd_loader_wants_more and hd_loader_complete.
bool hd_session_wants_more(hd_session *session, const char *text, size_t length);
void hd_session_complete(hd_session *session, const char *prefix, hd_arena *arena,
                         hd_symbols *found);
