// `heddle top`: shows the processes of a daemon, live or once.
#include "services/command/command.h"
#include "services/top/ask.h"
#include "services/top/live.h"
#include "services/top/terminal.h"

#include <stdio.h>

static int top(hd_invocation *invocation) {
  const hd_top_options *options = &invocation->top;
  const char *path = hd_invocation_take(invocation);
  if (!path || invocation->operands.count)
    return hd_usage_error(invocation, "give one socket: the one that `heddle serve --admin` made");
  hd_census_terms terms = {options->sort ? hd_order_named(options->sort) : HD_BY_CPU,
                           options->is_reversed,
                           options->rows ? (uint32_t)options->rows : HD_DEFAULT_CENSUS_ROWS};
  hd_buffer text = {0};
  if (!(options->stack ? hd_ask_for_stack(path, options->stack, &text)
                       : hd_ask_for_table(path, terms, &text))) {
    fprintf(stderr, "heddle top: %s", hd_buffer_text(&text));
    hd_buffer_free(&text);
    return HD_EXIT_FAILED;
  }
  if (options->is_once || options->stack || !hd_terminal_is_usable())
    return hd_command_print(&text);
  hd_top_show_live(path, terms, text);
  return EXIT_SUCCESS;
}

const hd_command hd_top_command = {
    .name = "top",
    .usage = "[FLAG...] SOCKET",
    .summary = "show a daemon's processes",
    .details = "Shows the processes of the daemon whose --admin socket this is, and what each\n"
               "waits for. The keys c, m, u, i, n, s and w sort by CPU, memory, queue, ID, name,\n"
               "state and where; r reverses. The arrows choose a process, Enter shows its stack,\n"
               "and q quits. Away from a terminal it prints the table once.",
    .flags = HD_FLAG_ONCE | HD_FLAG_SORT | HD_FLAG_REVERSE | HD_FLAG_ROWS | HD_FLAG_STACK,
    .run = top,
};
