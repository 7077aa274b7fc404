// Gives the fuzz target each file of a folder, and every prefix of it that ends a line, with no
// need of libFuzzer: replay FOLDER
#include "lang/stack.h"
#include "runtime/buffer.h"
#include "tests/fuzz/target.h"

#include <glob.h>
#include <stdio.h>
#include <unistd.h>

static void replay_file(const char *path) {
  puts(path);
  fflush(stdout);
  FILE *file = fopen(path, "rb");
  HD_ASSERT(file, "a file of the corpus can be read");
  hd_buffer bytes = {0};
  for (int byte; (byte = fgetc(file)) != EOF;) {
    if (byte == '\n') LLVMFuzzerTestOneInput((const uint8_t *)bytes.bytes, bytes.length);
    hd_buffer_put(&bytes, (char)byte);
  }
  LLVMFuzzerTestOneInput((const uint8_t *)bytes.bytes, bytes.length);
  hd_buffer_free(&bytes);
  fclose(file);
}

static void replay_files(void *context) {
  const glob_t *found = context;
  for (size_t i = 0; i < found->gl_pathc; i++) replay_file(found->gl_pathv[i]);
}

int main(int argc, char **argv) {
  glob_t found;
  if (argc != 2 || chdir(argv[1]) != 0 || glob("*", 0, NULL, &found) != 0) {
    fputs("usage: replay FOLDER, which has at least one file\n", stderr);
    return 2;
  }
  hd_call_on_deep_stack(replay_files, &found);
  globfree(&found);
  return 0;
}
