#include "lang/core/build.h"
#include "lang/core/verify.h"
#include "tests/unit/unit.h"

static int set_up(void **state) {
  hd_image *image = hd_image_new();
  hd_builder *b = *state = HD_NEW(&image->arena, hd_builder);
  *b = (hd_builder){hd_program_new(image), HD_NEW(&image->arena, hd_site)};
  b->program->main = hd_build_top_function(b, HD_NO_VARIABLES);
  return 0;
}

static int tear_down(void **state) {
  hd_image_free(((hd_builder *)*state)->program->image);
  return 0;
}

static hd_term *unit(hd_builder *b) { return hd_build_return(b, hd_atom_constant(HD_UNIT)); }
static hd_term *use(hd_builder *b, hd_variable *x) {
  return hd_build_return(b, hd_atom_variable(x));
}

static hd_join *join_point(hd_builder *b) {
  hd_join *point = hd_build_join_point(b, HD_NO_VARIABLES);
  point->body = unit(b);
  return point;
}

// `words` are part of the complaint, or NULL if there should be none.
static void expect(hd_builder *b, hd_term *body, const char *words) {
  b->program->main->body = body;
  hd_buffer complaint = {0};
  assert_int_equal(hd_core_is_valid(b->program, &complaint), !words);
  if (words) assert_non_null(strstr(hd_buffer_text(&complaint), words));
  hd_buffer_free(&complaint);
}

static void variables_are_bound_once_and_used_in_scope(void **state) {
  hd_builder *b = *state;
  hd_variable *x = hd_build_variable(b, HD_SYMBOL_NONE);
  expect(b, hd_build_let(b, x, unit(b), use(b, x)), NULL);
  expect(b, hd_build_let(b, x, use(b, x), unit(b)), "outside its scope");
  expect(b, hd_build_then(b, hd_build_let(b, x, unit(b), unit(b)), use(b, x)), "outside its scope");
  expect(b, hd_build_let(b, x, unit(b), hd_build_let(b, x, unit(b), unit(b))), "bound twice");
}

static void a_term_has_one_parent(void **state) {
  hd_builder *b = *state;
  hd_term *shared = unit(b);
  expect(b, hd_build_then(b, shared, shared), "two parents");
}

static void a_jump_is_in_tail_position(void **state) {
  hd_builder *b = *state;
  hd_join *point = join_point(b);
  hd_term *jump = hd_build_jump(b, point, HD_NO_ATOMS);
  expect(b, hd_build_join(b, point, hd_build_then(b, unit(b), jump)), NULL);
  expect(b, hd_build_join(b, point, hd_build_then(b, jump, unit(b))), "not in tail position");
  expect(b, hd_build_join(b, point, hd_build_handle(b, jump)), "not in tail position");
  expect(b, jump, "not in tail position");
  jump->jump.arguments = HD_ATOMS(b, hd_atom_constant(HD_UNIT));
  expect(b, hd_build_join(b, point, jump), "wrong number of arguments");
}

static void only_a_loop_jumps_to_itself(void **state) {
  hd_builder *b = *state;
  hd_join *point = join_point(b);
  point->body = hd_build_jump(b, point, HD_NO_ATOMS);
  hd_term *term = hd_build_join(b, point, unit(b));
  expect(b, term, "not in tail position");
  point->is_loop = true;
  expect(b, term, NULL);
}

static void a_guard_does_not_mention_its_resumption(void **state) {
  hd_builder *b = *state;
  hd_variable *k = hd_build_variable(b, HD_SYMBOL_NONE);
  hd_term *guard = hd_build_guard(b, hd_atom_variable(k), use(b, k));
  expect(b, hd_build_let(b, k, unit(b), guard), "mentions its resumption");
}

static void a_named_function_is_at_top_level(void **state) {
  hd_builder *b = *state;
  hd_function *local = hd_build_function(b, HD_SYMBOL_NONE, HD_NO_VARIABLES);
  local->body = unit(b);
  expect(b, hd_build_letrec(b, local, hd_build_return(b, hd_atom_function(local))), "top-level");
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void) {
  const struct CMUnitTest tests[] = {
      TEST(variables_are_bound_once_and_used_in_scope),
      TEST(a_term_has_one_parent),
      TEST(a_jump_is_in_tail_position),
      TEST(only_a_loop_jumps_to_itself),
      TEST(a_guard_does_not_mention_its_resumption),
      TEST(a_named_function_is_at_top_level),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}
