#include "lang/native/native.h"

#include "lang/native/arity.h"
#include "lang/native/emit.h"
#include "lang/native/handlers.h"
#include "lang/native/listing.h"
#include "lang/native/select.h"
#include "runtime/native/engine.h"
#include "runtime/native/stubs.h"

#include <errno.h>
#include <stdio.h>
#include <sys/mman.h>

// Some way below the stubs, so that calls of them can be direct. It is only a hint to the kernel,
// which goes elsewhere if the place is taken, and code works wherever it is.
static void *place_near_stubs(size_t bytes) {
  enum { REACH = 1 << 30, PAGE = 1 << 12 };
  static atomic_size_t taken;
  size_t distance = (atomic_fetch_add(&taken, bytes + PAGE) + bytes) % REACH + REACH / 4;
  uintptr_t stubs = (uintptr_t)hd_stub_primitive;
  return stubs > distance ? (void *)((stubs - distance) & -(uintptr_t)PAGE) : NULL;
}

// The pages are written and then made executable; they are never both.
static const char *map_code(hd_image *image, const hd_assembler *as) {
  const hd_buffer *code = &as->code;
  void *start = mmap(place_near_stubs(code->length), code->length, PROT_READ | PROT_WRITE,
                     MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (start == MAP_FAILED) hd_memory_exhausted(code->length);
  hd_x86_install(as, start);
  if (mprotect(start, code->length, PROT_READ | PROT_EXEC) != 0) {
    fprintf(stderr, "heddle: this system refuses to run generated code (%s); try --engine cek\n",
            strerror(errno));
    _Exit(1);
  }
  HD_PUSH(&image->arena, &image->code, (hd_code_region){start, code->length});
  return start;
}

static void generate(hd_emitter *emitter, hd_selector *selector, const hd_routines *routines) {
  HD_EACH (routine, routines->all) (*routine)->entry = hd_x86_label(&emitter->as);
  HD_EACH (routine, routines->all) {
    hd_arena arena = {0};
    hd_emit_routine(emitter, *routine, hd_select_routine(selector, *routine, &arena));
    hd_arena_free(&arena);
  }
  hd_emitter_finish(emitter);
}

void hd_native_load(hd_program *program, const hd_native_options *options) {
  hd_arena scratch = {0};
  uint32_t first_piece = program->function_count;
  hd_limit_arity(program);
  hd_lower_handlers(program, &scratch);
  hd_limit_arity(program);
  hd_routines routines = hd_routines_find(program, first_piece, &scratch);
  hd_emitter emitter = {{&scratch}};
  bool searches = options && options->searches;
  generate(&emitter, hd_selector_new(program, &routines, searches, &scratch), &routines);

  const char *code = map_code(program->image, &emitter.as);
  HD_EACH (routine, routines.all) {
    (*routine)->start = hd_x86_offset_of(&emitter.as, (*routine)->entry);
    if ((*routine)->closure)
      hd_fields((*routine)->closure)[0] = hd_pointer(code + (*routine)->start);
  }
  program->image->engine = &hd_native_engine;
  if (options && options->listing) hd_listing_print(options->listing, code, &routines);
  if (options && options->wants_perf_map) hd_perf_map_write(code, &routines);
  hd_buffer_free(&emitter.as.code);
  hd_arena_free(&scratch);
}
