// Starts child programs, in the state that they would have if a shell had started them.
//
// posix_spawn can neither restore the limit on descriptors nor tie a child's life to ours, and
// uv_spawn copies our page tables and stalls a loop meanwhile. So this uses vfork.
#pragma once

#include <sys/types.h>

// Raises this OS process's limit on descriptors as far as it goes. Children get the old one, since
// a program that uses `select` relies on it. Any thread may call this.
void hd_spawn_raise_own_limit(void);

// Runs the program that the first word names, with these two as its standard input and output.
// Gives 0 or an errno. It blocks, and the child is sent SIGTERM when the calling thread ends, so it
// is for the pool, whose threads last as long as the OS process.
int hd_spawn(char *const *words, int input, int output, pid_t *id);
