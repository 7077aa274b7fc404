#include "lang/stack.h"

#include "runtime/memory.h"

#include <pthread.h>
#include <stdbool.h>

// Address space only. Where even that is rationed, we take as much as we are given.
static const size_t largest_stack = (size_t)1 << 30;
static const size_t smallest_stack = (size_t)8 << 20;

static _Thread_local bool is_on_deep_stack;

typedef struct call {
  void (*action)(void *context);
  void *context;
} call;

static void *make_call(void *argument) {
  const call *wanted = argument;
  is_on_deep_stack = true;
  wanted->action(wanted->context);
  return NULL;
}

static bool start_thread(pthread_t *thread, size_t stack_bytes, call *wanted) {
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  bool is_started = pthread_attr_setstacksize(&attributes, stack_bytes) == 0 &&
                    pthread_create(thread, &attributes, make_call, wanted) == 0;
  pthread_attr_destroy(&attributes);
  return is_started;
}

void hd_call_on_deep_stack(void (*action)(void *context), void *context) {
  if (is_on_deep_stack) {
    action(context);
    return;
  }
  call wanted = {action, context};
  pthread_t thread;
  for (size_t bytes = largest_stack; !start_thread(&thread, bytes, &wanted); bytes /= 2)
    if (bytes <= smallest_stack) hd_memory_exhausted(bytes);
  pthread_join(thread, NULL);
}
