// Runs one program in several ways, in this OS process and with no scheduler. It needs a deep stack
// (lang/stack.h). A fault of an engine may end the process, so the caller forks first.
#pragma once

#include "lang/compile.h"
#include "tests/tester/generator.h"

typedef struct hd_mode {
  const char *name;
  hd_engine_kind engine;
  bool is_optimised, is_stressed, is_javascript;
  hd_encoding encoding;
} hd_mode;

typedef enum hd_ending {
  HD_ENDED_WITH_VALUE,
  HD_ENDED_WITH_FAILURE,
  HD_ENDED_CANCELLED,
  HD_ENDED_TOO_LONG, // or too large
  HD_ENDED_REFUSED,
} hd_ending;

typedef struct hd_result {
  hd_ending ending;
  hd_buffer output;  // with the final value
  hd_buffer failure; // its message, or the diagnostics
  bool has_cancel_line;
  hd_features features; // only from hd_trial_reference
} hd_result;

typedef struct hd_trial hd_trial;

// Loads and checks the program, once for all its runs.
hd_trial *hd_trial_new(const hd_specimen *specimen);
void hd_trial_free(hd_trial *trial);

// On the reference engine, with a small allowance of steps. The caller frees each result.
hd_result hd_trial_reference(hd_trial *trial);
hd_result hd_trial_run(hd_trial *trial, const hd_mode *mode);

bool hd_result_agrees(const hd_result *expected, const hd_result *actual, const hd_mode *mode);
void hd_result_print(const hd_result *result, const char *title);
void hd_result_free(hd_result *result);
