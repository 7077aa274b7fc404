// Deciding which row of patterns some values match. The answer is a decision tree, which tests each
// part of the values at most once on any path. Such a tree can be exponentially large, so past a
// budget the rest is decided by backtracking, which never copies a row.
//
// lang/core/match.h turns the answer into Core, and lang/core/warnings.h into warnings. Everything
// lives in the arena that is given, and belongs to the compiler's thread.
#pragma once

#include "lang/syntax/ast.h"
#include "runtime/core.h"

// A part of the values that are matched.
typedef struct hd_place hd_place;
typedef HD_VECTOR(hd_place *) hd_places;
struct hd_place {
  enum {
    HD_PLACE_GIVEN, // a subject, or the payload of a tag
    HD_PLACE_FIELD, // of `parent`, under `label`
    HD_PLACE_REST,  // `parent` without the labels of `erased`
    HD_PLACE_HEAD,  // of `parent`
    HD_PLACE_TAIL,
  } kind;
  hd_place *parent;
  hd_symbol label;
  const hd_shape *erased;
  const hd_shape *shape; // its own, if it is a record and a pattern has fixed its labels
  hd_places fields;      // those that a pattern names
  bool is_used;          // a pattern tests or names it, or a part of it
  // For lang/core/match.h.
  bool is_split; // it exists only as its fields, of which it has all
  bool is_known; // `atom` holds it
  hd_atom atom;
};

hd_place *hd_place_new(hd_arena *arena);
hd_place *hd_place_field(hd_arena *arena, hd_place *record, hd_symbol label);

typedef struct hd_capture {
  const hd_binding *binding;
  hd_place *place;
  const struct hd_capture *next;
} hd_capture;

typedef struct hd_decision hd_decision;

typedef struct hd_outcome {
  hd_symbol tag;             // in a test of a tag
  const hd_literal *literal; // in a test of a literal
  hd_place *parts[2];        // a tag's payload; or a head and a tail, which `[]` does not have
  hd_decision *next;
} hd_outcome;

typedef enum hd_test_kind { HD_TEST_TAG, HD_TEST_LITERAL, HD_TEST_LIST } hd_test_kind;

struct hd_decision {
  enum {
    HD_DECIDED,   // row: it matches, or if it is the count of rows, none does
    HD_TEST,      // test
    HD_TRY,       // try: the first, and the second if that backtracks
    HD_BACKTRACK, // to the nearest try of which this is in the first
  } kind;
  union {
    struct {
      uint32_t index;
      const hd_capture *captures;
    } row;
    struct {
      hd_test_kind kind;
      hd_place *place;
      HD_VECTOR(hd_outcome) outcomes; // in the order of the rows that first name them
      hd_decision *otherwise;         // NULL if the outcomes are all that there can be
      const hd_symbols *possible;     // the tags of the place's type, or NULL if it is open
    } test;
    struct {
      hd_decision *first, *second;
    } try;
  };
};

// Each row has a pattern for each subject.
typedef HD_VECTOR(hd_patterns) hd_pattern_rows;

// `spare` is how many copies of rows it may make, beyond a few for each row.
hd_decision *hd_decide(hd_arena *arena, hd_places subjects, hd_pattern_rows patterns,
                       uint32_t spare);
