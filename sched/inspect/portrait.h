// What can be said of one process, copied out during a pause (sched/watch.h). Its sites are good
// for as long as the image.
#pragma once

#include "sched/pool.h"

typedef enum hd_condition {
  HD_RUNNING,
  HD_READY,
  HD_WAITING,
  HD_STOPPING, // cancelled, or waiting for its children to end
  HD_CONDITION_COUNT,
} hd_condition;

enum { HD_PORTRAIT_FRAMES = 64, HD_LONGEST_WAIT = 160 };

typedef struct hd_portrait {
  // The sketch, which costs one look at the process.
  uint32_t number;
  hd_condition condition;
  // The sizes.
  size_t memory, queue; // in bytes, and in messages of its mailbox
  // The details.
  const char *name;     // of the outermost function that says anything
  const hd_site *place; // may be NULL
  char wait[HD_LONGEST_WAIT];
} hd_portrait;

const char *hd_condition_name(hd_condition condition);

void hd_portrait_sketch(hd_portrait *portrait, const hd_process *process);
void hd_portrait_measure(hd_portrait *portrait, const hd_process *process);
void hd_portrait_locate(hd_portrait *portrait, const hd_process *process); // name and place
void hd_portrait_explain(hd_portrait *portrait, const hd_scheduler *scheduler, hd_process *process);

// A line for each call, innermost first.
void hd_process_print_stack(hd_buffer *out, const hd_process *process);
