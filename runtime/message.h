// Messages: values copied out of one heap, with their sharing kept, to be given to another.
// A message is in no heap. Whoever holds it must open it or free it, on any thread.
#pragma once

#include "runtime/heap.h"

// An immediate or static value needs no block, and `(hd_message){value}` is its message.
typedef struct hd_message {
  hd_value value;
  hd_chunk *block;
} hd_message;

hd_message hd_message_copy_object(hd_value object);
void hd_message_adopt(hd_heap *heap, hd_chunk *block);

// The caller must be the thread of the heap that holds `value`: the copy marks objects as it goes.
static inline hd_message hd_message_new(hd_value value) {
  return hd_is_object(value) ? hd_message_copy_object(value) : (hd_message){value};
}

// Gives the message's memory to the heap, with no second copy.
static inline hd_value hd_message_open(hd_heap *heap, hd_message message) {
  if (message.block) hd_message_adopt(heap, message.block);
  return message.value;
}

// Opens a message into a static heap.
hd_value hd_message_open_static(hd_heap *statics, hd_message message);

// Only reads `message`, so several threads may clone it at once.
hd_message hd_message_clone(hd_message message);
size_t hd_message_bytes(hd_message message); // the weight of its externals included
void hd_message_free(hd_message message);
