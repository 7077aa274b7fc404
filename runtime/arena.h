// Arenas: zeroed memory that is freed all at once, and growable vectors that live in it.
// An arena belongs to one thread at a time. `(hd_arena){0}` is an empty one.
#pragma once

#include <stddef.h>
#include <stdint.h>

typedef struct hd_arena {
  struct hd_arena_block *blocks;
  char *top, *limit;
  size_t bytes; // taken from the system so far
} hd_arena;

__attribute__((returns_nonnull)) void *hd_arena_allocate(hd_arena *arena, size_t bytes);
__attribute__((returns_nonnull)) void *hd_arena_copy(hd_arena *arena, const void *from,
                                                     size_t bytes);
char *hd_arena_string(hd_arena *arena, const char *text, size_t length); // adds the NUL
void hd_arena_free(hd_arena *arena);

#define HD_NEW(arena, type) ((type *)hd_arena_allocate(arena, sizeof(type)))
#define HD_NEW_ARRAY(arena, type, count) ((type *)hd_arena_allocate(arena, sizeof(type) * (count)))

// `typedef HD_VECTOR(hd_term *) hd_terms;` declares a vector; `{0}` is an empty one.
#define HD_VECTOR(type)                                                                            \
  struct {                                                                                         \
    type *items;                                                                                   \
    uint32_t count, capacity;                                                                      \
  }

// Appends an item, which is evaluated first. `vector` is a pointer and is evaluated more than once.
#define HD_PUSH(arena, vector, ...)                                                                \
  do {                                                                                             \
    __typeof__(*(vector)->items) hd_pushed = (__VA_ARGS__);                                        \
    if ((vector)->count >= (vector)->capacity)                                                     \
      (vector)->items = hd_arena_grow(arena, (vector)->items, (vector)->count, sizeof hd_pushed,   \
                                      &(vector)->capacity);                                        \
    (vector)->items[(vector)->count++] = hd_pushed;                                                \
  } while (0)

// Loops with `item` pointing at each element of a vector in turn.
#define HD_EACH(item, vector)                                                                      \
  for (__typeof__(*(vector).items) *item = (vector).items;                                         \
       item && item < (vector).items + (vector).count; item++)

__attribute__((returns_nonnull)) void *
hd_arena_grow(hd_arena *arena, const void *items, uint32_t count, size_t size, uint32_t *capacity);
