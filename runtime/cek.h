// The reference engine: a CEK machine with generalised continuations, after sections 6 and 7 of
// Hillerström, Lindley and Atkey, "Effect Handlers via Generalised Continuations". It is the
// executable specification of Core, and runs on any CPU.
//
//     cek_state.h        configurations: environments, frames, handlers and resumptions
//     cek_rules.c        the paper's rules
//     cek_unwind.c       the rules for failure and clean-up
//
// All that it makes for a program lives in the program's image.
#pragma once

#include "runtime/core.h"
#include "runtime/machine.h"

// The paper's rules keep their names, with a dagger for the shallow ones.
#define HD_CEK_RULES(X)                                                                            \
  X(INIT, "M-Init")                                                                                \
  X(APP_CLOSURE, "M-AppClosure")                                                                   \
  X(APP_REC, "M-AppRec")                                                                           \
  X(APP_CONT, "M-AppCont")                                                                         \
  X(APP_CONT_SHALLOW, "M-AppCont†")                                                                \
  X(SPLIT, "M-Split")                                                                              \
  X(CASE, "M-Case")                                                                                \
  X(LET, "M-Let")                                                                                  \
  X(HANDLE, "M-Handle")                                                                            \
  X(RET_CONT, "M-RetCont")                                                                         \
  X(RET_HANDLER, "M-RetHandler")                                                                   \
  X(RET_TOP, "M-RetTop")                                                                           \
  X(DO, "M-Do")                                                                                    \
  X(DO_SHALLOW, "M-Do†")                                                                           \
  X(FORWARD, "M-Forward")                                                                          \
  X(BIND, "M-Bind")                                                                                \
  X(LET_REC, "M-LetRec")                                                                           \
  X(PRIMITIVE, "M-Primitive")                                                                      \
  X(JOIN, "M-Join")                                                                                \
  X(JUMP, "M-Jump")                                                                                \
  X(LOOP, "M-Loop")                                                                                \
  X(DEFINE, "M-Define")                                                                            \
  X(MARK, "M-Mark")                                                                                \
  X(RET_MARK, "M-RetMark")                                                                         \
  X(RAISE, "M-Raise")                                                                              \
  X(UNWIND, "M-Unwind")                                                                            \
  X(CATCH, "M-Catch")                                                                              \
  X(CLEAN_UP, "M-CleanUp")                                                                         \
  X(DISCARD, "M-Discard")                                                                          \
  X(ABANDON, "M-Abandon")                                                                          \
  X(FAIL_TOP, "M-FailTop")                                                                         \
  X(ABANDON_TOP, "M-AbandonTop")

#define HD_CEK_RULE_CONSTANT(name, text) HD_RULE_##name,
typedef enum hd_cek_rule { HD_CEK_RULES(HD_CEK_RULE_CONSTANT) } hd_cek_rule;
#undef HD_CEK_RULE_CONSTANT

const char *hd_cek_rule_name(hd_cek_rule rule);

// Makes each top-level function's closure, and this engine the image's. It recurses over the
// program, so it belongs on the compiler's thread.
void hd_cek_load(hd_program *program);

// Called after every step of every machine, on that machine's thread, with the rule that was used.
// It may read the machine through runtime/cek_state.h.
typedef void hd_cek_observer(void *context, const hd_machine *machine, hd_cek_rule rule);

// For an image that this engine has loaded, and that has yet to run.
void hd_cek_observe(hd_image *image, hd_cek_observer *observer, void *context);
