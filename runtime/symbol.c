#include "runtime/symbol.h"

#include "runtime/arena.h"
#include "runtime/memory.h"

#include <pthread.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>

typedef struct {
  const char *text;
  uint32_t length;
} entry;

// Pages never move, so whoever holds a symbol reads its entry without the lock.
enum { PAGE_SIZE = 1 << 12, PAGE_COUNT = 1 << 14 };

#define KNOWN_ENTRY(name, text) {text, sizeof(text) - 1},
static const entry known[] = {HD_KNOWN_SYMBOLS(KNOWN_ENTRY)};

static struct {
  pthread_mutex_t lock;
  hd_arena arena;
  uint32_t count, mask;
  hd_symbol *slots; // open addressing; zero is a free slot
} table = {.lock = PTHREAD_MUTEX_INITIALIZER, .count = HD_KNOWN_SYMBOL_COUNT};
static entry *pages[PAGE_COUNT];

static const entry *entry_of(hd_symbol symbol) {
  if (symbol < HD_KNOWN_SYMBOL_COUNT) return &known[symbol];
  return &pages[symbol / PAGE_SIZE][symbol % PAGE_SIZE];
}

static uint32_t hash(const char *text, size_t length) {
  uint32_t result = 2166136261U; // FNV-1a
  for (size_t i = 0; i < length; i++) result = (result ^ (uint8_t)text[i]) * 16777619U;
  return result;
}

static hd_symbol *slot_of(const char *text, size_t length) {
  for (uint32_t i = hash(text, length);; i++) {
    hd_symbol *slot = &table.slots[i & table.mask];
    const entry *found = entry_of(*slot);
    if (!*slot || (found->length == length && memcmp(found->text, text, length) == 0)) return slot;
  }
}

static void grow(void) {
  free(table.slots);
  table.mask = table.mask ? table.mask * 2 + 1 : 4095;
  table.slots = hd_memory_zeroed(table.mask + 1UL, sizeof *table.slots);
  for (hd_symbol symbol = 1; symbol < table.count; symbol++)
    *slot_of(entry_of(symbol)->text, entry_of(symbol)->length) = symbol;
}

static hd_symbol add(const char *text, size_t length) {
  hd_symbol symbol = table.count++;
  HD_ASSERT(symbol / PAGE_SIZE < PAGE_COUNT, "too many distinct names");
  entry **page = &pages[symbol / PAGE_SIZE];
  if (!*page) *page = hd_memory_allocate(PAGE_SIZE * sizeof(entry));
  (*page)[symbol % PAGE_SIZE] = (entry){hd_arena_string(&table.arena, text, length), length};
  return symbol;
}

hd_symbol hd_symbol_intern(const char *text, size_t length) {
  if (!length) return HD_SYMBOL_NONE;
  pthread_mutex_lock(&table.lock);
  if (table.count * 2 > table.mask) grow();
  hd_symbol *slot = slot_of(text, length);
  if (!*slot) *slot = add(text, length);
  hd_symbol symbol = *slot;
  pthread_mutex_unlock(&table.lock);
  return symbol;
}

hd_symbol hd_symbol_of(const char *text) { return hd_symbol_intern(text, strlen(text)); }

hd_symbol hd_symbol_of_number(uint32_t number) {
  char digits[16];
  return hd_symbol_intern(digits, snprintf(digits, sizeof digits, "%u", number));
}

const char *hd_symbol_text(hd_symbol symbol) { return entry_of(symbol)->text; }

size_t hd_symbol_length(hd_symbol symbol) { return entry_of(symbol)->length; }

static bool is_numeral(const entry *name) {
  return name->length && strspn(name->text, "0123456789") == name->length;
}

int hd_symbol_compare(hd_symbol left, hd_symbol right) {
  if (left == right) return 0;
  const entry *a = entry_of(left);
  const entry *b = entry_of(right);
  if (is_numeral(a) != is_numeral(b)) return is_numeral(a) ? -1 : 1;
  int by_length = a->length < b->length ? -1 : a->length > b->length;
  if (is_numeral(a) && by_length) return by_length;
  int by_bytes = memcmp(a->text, b->text, a->length < b->length ? a->length : b->length);
  return by_bytes ? by_bytes : by_length;
}
