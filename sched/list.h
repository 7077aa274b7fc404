// Lists whose links are inside their items: a ring of links, and one word that names the first.
// They own nothing and take no lock. All zero is an empty list, and a link that is in no list.
#pragma once

#include <stdbool.h>
#include <stddef.h>

typedef struct hd_link {
  struct hd_link *next, *previous;
} hd_link;

typedef struct hd_list {
  hd_link *first;
} hd_list;

static inline bool hd_link_is_listed(const hd_link *link) { return link->next != NULL; }

// NULL after the last.
static inline hd_link *hd_list_after(const hd_list *list, const hd_link *link) {
  return link->next == list->first ? NULL : link->next;
}

static inline void hd_list_append(hd_list *list, hd_link *link) {
  hd_link *first = list->first;
  if (!first) {
    list->first = link->next = link->previous = link;
    return;
  }
  link->next = first;
  link->previous = first->previous;
  first->previous->next = link;
  first->previous = link;
}

static inline void hd_list_remove(hd_list *list, hd_link *link) {
  if (link->next == link) {
    list->first = NULL;
  } else {
    link->next->previous = link->previous;
    link->previous->next = link->next;
    if (list->first == link) list->first = link->next;
  }
  link->next = NULL;
}

// NULL if the list is empty.
static inline hd_link *hd_list_take(hd_list *list) {
  hd_link *first = list->first;
  if (first) hd_list_remove(list, first);
  return first;
}
