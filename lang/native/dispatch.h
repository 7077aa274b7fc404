// A branch among many ways, as a search over sorted keys. For the compiler's thread.
#pragma once

#include "lang/native/flow.h"

typedef struct hd_choice {
  int64_t key; // a tag or a word
  hd_basic_block *block;
} hd_choice;
typedef HD_VECTOR(hd_choice) hd_choices;

// Ends the current block. `opcode` is HD_OP_BRANCH or HD_OP_BRANCH_TAG. With no `otherwise`, the
// subject is known to be among the keys.
void hd_select_dispatch(hd_flow *graph, hd_opcode opcode, hd_operand subject, hd_choices choices,
                        hd_basic_block *otherwise);
