// What each frame, closure, join point and handler must keep of its environment: the free variables
// of the code that it holds. The papers keep all of it; but then each resumption in a pipe would
// keep the one before it alive. For the back ends that build environments as the papers do.
#pragma once

#include "runtime/core.h"

// A variable, or a join point, which is captured as if it were one.
typedef int32_t hd_key;

static inline hd_key hd_variable_key(const hd_variable *variable) { return (hd_key)variable->id; }
static inline hd_key hd_join_key(const hd_join *join) { return -1 - (hd_key)join->id; }

// Of the body of a `let`, the functions of a `letrec`, a join's point, or a handler's clauses.
typedef struct hd_captures {
  const hd_key *kept;
  uint32_t kept_count;
  bool keeps_all;    // too many to pick out each time, or held too briefly to matter
  bool is_recursive; // a `letrec` whose functions name one another, or themselves
  bool is_nested;    // any term that is not in tail position of its function
} hd_captures;

// Sets `captures` in every term, from the image's arena. It recurses over the program, so it
// belongs on the compiler's thread.
void hd_captures_find(hd_program *program);
