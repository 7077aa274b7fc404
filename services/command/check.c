// `heddle check`: type-checks programs and warns, without running them.
#include "services/command/command.h"

static int check_one(hd_invocation *invocation, bool has_heading) {
  hd_buffer types = {0};
  if (has_heading) hd_buffer_format(&types, "# %s\n", invocation->compile.path);
  invocation->compile.types = invocation->lists_types ? &types : NULL;
  hd_image *image = hd_invocation_image(invocation);
  hd_program *program;
  int status = hd_invocation_compile(invocation, image, &program) ? EXIT_SUCCESS : HD_EXIT_REFUSED;
  if (status == EXIT_SUCCESS && invocation->lists_types) status = hd_command_print(&types);
  invocation->compile.types = NULL;
  hd_buffer_free(&types);
  hd_image_free(image);
  return status;
}

static int check(hd_invocation *invocation) {
  if (invocation->compile.text && invocation->operands.count)
    return hd_usage_error(invocation, "give files or -e PROGRAM, not both");
  invocation->compile.stage = HD_STAGE_CHECK;
  bool has_several = invocation->operands.count > 1;
  int worst = EXIT_SUCCESS;
  do {
    if (!hd_invocation_take_program(invocation)) return HD_EXIT_REFUSED;
    int status = check_one(invocation, has_several);
    if (status > worst) worst = status;
  } while (invocation->operands.count);
  return worst;
}

const hd_command hd_check_command = {
    .name = "check",
    .usage = "[FLAG...] FILE...\n[FLAG...] -e PROGRAM",
    .summary = "type-check programs without running them",
    .details = "Reports errors, and warns of matches that can fail and of cases that cannot be\n"
               "reached. The exit status is 2 if there is an error; warnings leave it at 0.",
    .flags = HD_FLAG_PROGRAM | HD_FLAG_PATH | HD_FLAG_TYPES,
    .run = check,
};
