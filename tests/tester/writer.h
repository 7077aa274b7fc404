// The generator's state: the text so far, the names in scope, and its place in the plan. A writer
// either follows a plan or, given a seed, invents one as it goes.
#pragma once

#include "tests/tester/generator.h"
#include "tests/tester/grammar.h"

enum { HD_MOST_PARAMETERS = 3 };

typedef struct hd_name {
  uint32_t number;
  char type;   // or 0 for a function whose type has no letter
  char result; // if it can be called, or 0
  char parameters[HD_MOST_PARAMETERS + 1];
  bool is_hidden;
  uint32_t counter; // of a recursive function, inside itself: the name that counts down, or 0
  bool is_counted;  // it takes a count before its parameters
  bool is_resumption;
  uint32_t handlers, functions; // how many were around it where it was bound
} hd_name;

typedef struct hd_writer {
  hd_arena *arena;
  hd_buffer text;
  hd_specimen specimen;
  HD_VECTOR(hd_name) scope;
  uint32_t numbers, indent, handlers, functions;
  uint32_t operation_count; // that this program uses
  hd_plan *plan;
  uint32_t next_choice, next_part;
  // Only for inventing.
  bool is_inventing;
  uint64_t random;
  uint32_t size;     // about how many more forms this part may have
  uint32_t families; // a bit for each one that is in use
  uint32_t handled;  // a bit for each operation that a handler around here has
} hd_writer;

uint32_t hd_writer_random(hd_writer *writer, uint32_t limit);
// The plan's next choice, below `limit`. When inventing, that is `invented`.
uint32_t hd_writer_decide(hd_writer *writer, uint32_t limit, uint32_t invented);
static inline uint32_t hd_writer_choose(hd_writer *writer, uint32_t limit) {
  return hd_writer_decide(writer, limit, hd_writer_random(writer, limit));
}
char hd_writer_choose_type(hd_writer *writer);
const hd_form *hd_writer_choose_form(hd_writer *writer, const hd_form *forms, char type);
// One of the names in scope that `suits`, more often a near one; or NULL.
const hd_name *hd_writer_choose_name(hd_writer *writer, bool (*suits)(const hd_name *, char),
                                     char type);

// Moves to the plan's next part, and gives what hd_writer_leave needs to come back.
typedef struct hd_bookmark {
  hd_plan *plan;
  uint32_t next_choice, next_part, size, scope;
} hd_bookmark;
hd_bookmark hd_writer_enter(hd_writer *writer);
void hd_writer_leave(hd_writer *writer, hd_bookmark bookmark);

void hd_writer_put(hd_writer *writer, char byte); // indents by braces
HD_PRINTF(2, 3) void hd_writer_say(hd_writer *writer, const char *format, ...);
void hd_writer_mark(hd_writer *writer, hd_features features);

hd_name hd_name_of_value(hd_writer *writer, char type);
hd_name hd_name_of_function(hd_writer *writer, const char *parameters, char result);
void hd_writer_say_name(hd_writer *writer, const hd_name *name);
void hd_writer_bind(hd_writer *writer, hd_name name);
