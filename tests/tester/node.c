#include "tests/tester/node.h"

#include <spawn.h>
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>

static void read_back(FILE *file, hd_buffer *into) {
  rewind(file);
  for (int byte; (byte = getc(file)) != EOF;) hd_buffer_put(into, (char)byte);
}

int hd_node_run(const hd_buffer *script, hd_buffer *output, hd_buffer *errors) {
  FILE *streams[] = {tmpfile(), tmpfile(), tmpfile()};
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  for (int i = 0; i < (int)HD_COUNT(streams); i++) {
    HD_ASSERT(streams[i], "cannot make a temporary file");
    posix_spawn_file_actions_adddup2(&actions, fileno(streams[i]), i);
  }
  HD_ASSERT(pwrite(fileno(streams[0]), script->bytes, script->length, 0) == (ssize_t)script->length,
            "cannot write a temporary file");
  char name[] = "node";
  pid_t child = 0;
  int status = -1;
  if (posix_spawnp(&child, name, &actions, NULL, (char *[]){name, NULL}, environ) == 0)
    waitpid(child, &status, 0);
  else
    hd_buffer_print(errors, "cannot start node");
  posix_spawn_file_actions_destroy(&actions);
  read_back(streams[1], output);
  read_back(streams[2], errors);
  for (size_t i = 0; i < HD_COUNT(streams); i++) (void)fclose(streams[i]);
  return WIFEXITED(status) ? WEXITSTATUS(status) : -1;
}
