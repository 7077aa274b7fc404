#include "lang/native/listing.h"

#include "runtime/frame.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <unistd.h>

#if HD_HAS_CAPSTONE
#include <capstone.h>
#include <dlfcn.h>

#define CAPSTONE(library, function) ((__typeof__(function) *)dlsym(library, #function))

static const hd_routine *routine_at(const hd_routines *routines, uint64_t offset) {
  size_t low = 0;
  size_t high = routines->all.count;
  while (high - low > 1) {
    size_t middle = (low + high) / 2;
    *(routines->all.items[middle]->start <= offset ? &low : &high) = middle;
  }
  return routines->all.items[low]->start == offset ? routines->all.items[low] : NULL;
}

static void print_frame(hd_buffer *out, const char *return_address) {
  hd_value word = hd_pointer(return_address);
  const hd_frame_layout *layout = hd_frame_layout_of(&word);
  hd_buffer_format(out, "frame %u, live [", layout->slot_count);
  for (uint32_t i = 0; i < layout->run_count; i++) {
    hd_slot_run run = layout->runs[i];
    hd_buffer_format(out, "%s%u", i ? " " : "", run.first);
    if (run.count > 1) hd_buffer_format(out, "-%u", run.first + run.count - 1);
  }
  hd_buffer_print(out, "]  ; ");
  hd_span_print(out, layout->site->span);
}

static void print_instruction(hd_buffer *out, const cs_insn *instruction,
                              const hd_routines *routines) {
  hd_buffer_format(out, "%s%s%s", instruction->mnemonic, *instruction->op_str ? " " : "",
                   instruction->op_str);
  bool is_transfer = instruction->id == X86_INS_CALL || instruction->id == X86_INS_JMP;
  char *end;
  const hd_routine *target = routine_at(routines, strtoull(instruction->op_str, &end, 0));
  if (!is_transfer || *end || !target) return;
  hd_buffer_print(out, "  ; ");
  hd_site_print(out, target->function->site);
}

// Capstone is opened only now: relocating its tables would double the time that every program
// takes to start.
static bool disassemble(hd_buffer *out, const char *code, const hd_routine *routine,
                        const hd_routines *routines) {
  char name[32];
  snprintf(name, sizeof name, "libcapstone.so.%d", CS_API_MAJOR);
  void *library = dlopen(name, RTLD_LAZY); // stays open
  csh capstone;
  if (!library || CAPSTONE(library, cs_open)(CS_ARCH_X86, CS_MODE_64, &capstone) != CS_ERR_OK)
    return false;
  cs_insn *instructions;
  size_t count =
      CAPSTONE(library, cs_disasm)(capstone, (const uint8_t *)code + routine->start,
                                   routine->end - routine->start, routine->start, 0, &instructions);
  for (const cs_insn *at = instructions; at < instructions + count; at++) {
    hd_buffer_format(out, "  %6" PRIx64 "  ", at->address);
    if (at->bytes[0] == HD_FRAME_MARKER)
      print_frame(out, code + at->address);
    else
      print_instruction(out, at, routines);
    hd_buffer_put(out, '\n');
  }
  CAPSTONE(library, cs_free)(instructions, count);
  CAPSTONE(library, cs_close)(&capstone);
  return true;
}
#endif

static void print_code(hd_buffer *out, const char *code, const hd_routines *routines,
                       const hd_routine *routine) {
#if HD_HAS_CAPSTONE
  if (disassemble(out, code, routine, routines)) return;
#endif
  (void)routines;
  for (uint32_t line = routine->start; line < routine->end; line += 16) {
    hd_buffer_format(out, "  %6x ", line);
    for (uint32_t at = line; at < line + 16 && at < routine->end; at++)
      hd_buffer_format(out, " %02x", (uint8_t)code[at]);
    hd_buffer_put(out, '\n');
  }
}

void hd_listing_print(hd_buffer *out, const char *code, const hd_routines *routines) {
  HD_EACH (routine, routines->all) {
    if (routine != routines->all.items) hd_buffer_put(out, '\n');
    hd_site_print(out, (*routine)->function->site);
    hd_buffer_print(out, ":\n");
    print_code(out, code, routines, *routine);
  }
}

void hd_perf_map_write(const char *code, const hd_routines *routines) {
  hd_buffer map = {0};
  HD_EACH (routine, routines->all) {
    hd_buffer_format(&map, "%" PRIxPTR " %x ", (uintptr_t)code + (*routine)->start,
                     (*routine)->end - (*routine)->start);
    hd_site_print(&map, (*routine)->function->site);
    hd_buffer_put(&map, '\n');
  }
  char path[32];
  snprintf(path, sizeof path, "/tmp/perf-%d.map", getpid());
  int file = open(path, O_WRONLY | O_CREAT | O_APPEND | O_NOFOLLOW | O_CLOEXEC, 0600);
  if (file < 0 || write(file, map.bytes, map.length) != (ssize_t)map.length)
    fprintf(stderr, "heddle: cannot write %s: %s\n", path, strerror(errno));
  if (file >= 0) close(file);
  hd_buffer_free(&map);
}
