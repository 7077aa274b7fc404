// A message's block is one word for its list of handles, and then its objects, as a heap has them.
#include "runtime/message.h"

#include "runtime/object.h"

enum { HANDLES, FIRST_OBJECT };

// An object to be copied. While it is listed, its header is replaced by its place in the block,
// which is how a second path to it finds the same copy.
typedef struct {
  hd_value *words;
  hd_header header;
} original;

typedef struct {
  original *items;
  size_t count, capacity;
  size_t words; // of the block so far
  hd_chunk *block;
  original first_items[32];
} copier;

static void grow(copier *copy) {
  bool is_first = copy->items == copy->first_items;
  copy->capacity *= 4;
  copy->items = hd_memory_resize(is_first ? NULL : copy->items, copy->capacity * sizeof(original));
  if (is_first) memcpy(copy->items, copy->first_items, sizeof copy->first_items);
}

// NOLINTNEXTLINE(readability-non-const-parameter): it is an hd_slot_visitor
static inline void list_original(void *context, hd_value *slot) {
  copier *copy = context;
  if (!hd_is_object(*slot)) return;
  hd_value *words = hd_object_words(*slot);
  hd_header header = *words;
  if (hd_header_is_replaced(header) || hd_header_space(header) == HD_SPACE_STATIC) return;
  if (copy->count == copy->capacity) grow(copy);
  copy->items[copy->count++] = (original){words, header};
  *words = copy->words << 1 | 1;
  copy->words += hd_header_size(header) + 1;
}

static inline void point_at_copy(void *context, hd_value *slot) {
  const copier *copy = context;
  if (hd_is_object(*slot) && hd_header_is_replaced(hd_object_header(*slot)))
    *slot = hd_object(&copy->block->words[hd_object_header(*slot) >> 1]);
}

static void hold_handle(hd_chunk *block, hd_value handle) {
  hd_external_retain(hd_handle_external(handle));
  hd_handle_link(&block->words[HANDLES], handle);
}

static void fill_block(copier *copy) {
  copy->block = hd_chunk_new(copy->words);
  copy->block->words[HANDLES] = 0;
  hd_value *to = &copy->block->words[FIRST_OBJECT];
  for (const original *from = copy->items; from < copy->items + copy->count; from++) {
    to[0] = hd_header_in_space(from->header, HD_SPACE_YOUNG);
    hd_words_copy(to + 1, from->words + 1, hd_header_size(from->header));
    hd_object_scan(from->header, to + 1, point_at_copy, copy);
    if (hd_header_is_handle(from->header)) hold_handle(copy->block, hd_object(to));
    to += hd_header_size(from->header) + 1;
  }
}

hd_message hd_message_copy_object(hd_value object) {
  copier copy; // not zeroed: `first_items` is large, and most messages are small
  copy.items = copy.first_items;
  copy.count = 0;
  copy.capacity = HD_COUNT(copy.first_items);
  copy.words = FIRST_OBJECT;
  list_original(&copy, &object);
  if (!copy.count) return (hd_message){object};

  for (size_t i = 0; i < copy.count; i++)
    hd_object_scan(copy.items[i].header, copy.items[i].words + 1, list_original, &copy);
  fill_block(&copy);
  for (size_t i = 0; i < copy.count; i++) *copy.items[i].words = copy.items[i].header;
  if (copy.items != copy.first_items) free(copy.items);
  return (hd_message){hd_object(&copy.block->words[FIRST_OBJECT]), copy.block};
}

void hd_message_adopt(hd_heap *heap, hd_chunk *block) {
  for (hd_value handle = block->words[HANDLES], next; handle; handle = next) {
    next = hd_handle_next(handle);
    hd_handle_link(&heap->handles, handle);
    heap->young_bytes += (int64_t)hd_handle_weight(handle);
  }
  heap->young_bytes += (int64_t)hd_chunk_bytes(block);
  // The chunk that is being filled stays first, since its size decides the next one's.
  hd_chunk **place = heap->top ? &heap->young->next : &heap->young;
  block->next = *place;
  *place = block;
}

static hd_value *block_end(hd_chunk *block) { return block->words + block->capacity; }
static hd_value *next_object(hd_value *words) { return words + hd_header_size(*words) + 1; }

hd_value hd_message_open_static(hd_heap *statics, hd_message message) {
  hd_chunk *block = message.block;
  if (!block) return message.value;
  for (hd_value *at = &block->words[FIRST_OBJECT]; at < block_end(block); at = next_object(at))
    *at = hd_header_in_space(*at, HD_SPACE_STATIC);
  return hd_message_open(statics, message);
}

typedef struct {
  uintptr_t from, to, bytes;
} relocation;

static inline void relocate(void *context, hd_value *slot) {
  const relocation *move = context;
  if (hd_is_object(*slot) && *slot - move->from < move->bytes) *slot += move->to - move->from;
}

hd_message hd_message_clone(hd_message message) {
  if (!message.block) return message;
  hd_chunk *block = hd_chunk_new(message.block->capacity);
  hd_words_copy(block->words, message.block->words, block->capacity);
  block->words[HANDLES] = 0;
  relocation move = {(uintptr_t)message.block, (uintptr_t)block, hd_chunk_bytes(block)};
  for (hd_value *at = &block->words[FIRST_OBJECT]; at < block_end(block); at = next_object(at)) {
    hd_object_scan(*at, at + 1, relocate, &move);
    if (hd_header_is_handle(*at)) hold_handle(block, hd_object(at));
  }
  relocate(&move, &message.value);
  return (hd_message){message.value, block};
}

size_t hd_message_bytes(hd_message message) {
  if (!message.block) return 0;
  size_t bytes = hd_chunk_bytes(message.block);
  for (hd_value handle = message.block->words[HANDLES]; handle; handle = hd_handle_next(handle))
    bytes += hd_handle_weight(handle);
  return bytes;
}

void hd_message_free(hd_message message) {
  if (!message.block) return;
  hd_handles_release(message.block->words[HANDLES]);
  free(message.block);
}
