// jemalloc's settings, which it reads by name before the first allocation. MALLOC_CONF in the
// environment overrides them.
#if HD_HAS_JEMALLOC
#include <jemalloc/jemalloc.h>

// An idle program gives memory back only if a thread is there to do it, and the decay is short.
const char *malloc_conf = "background_thread:true,max_background_threads:1,dirty_decay_ms:1000";
#endif
