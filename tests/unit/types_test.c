// Seeded properties of the checker, through its public interface: a printed type parses back to
// itself, unification does not depend on the order of labels, and a unit can be taken back.
#include "lang/syntax/loader.h"
#include "lang/types/checker.h"
#include "sched/scheduler.h"
#include "tests/unit/unit.h"

#include <string.h>

enum { ROUNDS = 1500, LABEL_COUNT = 5 };

typedef struct session {
  hd_arena sources;
  hd_diagnostics diagnostics;
  hd_loader *loader;
  hd_checker *checker;
  hd_buffer printed;
} session;

// Gives the type of the entry's final expression, or NULL if the entry is refused, and then undone.
HD_PRINTF(2, 3) static char *enter(session *s, const char *format, ...) {
  hd_buffer text = {0};
  va_list arguments;
  va_start(arguments, format);
  hd_buffer_vformat(&text, format, arguments);
  va_end(arguments);
  hd_diagnostics_free(&s->diagnostics);
  hd_unit *unit = hd_loader_load_text(s->loader, "entry", hd_buffer_text(&text), text.length);
  if (s->diagnostics.error_count) {
    hd_diagnostics_format(&s->diagnostics, &text, false);
    fail_msg("this does not load: %s", hd_buffer_text(&text));
  }
  hd_buffer_free(&text);
  if (!hd_checker_check(s->checker, unit)) {
    hd_checker_undo(s->checker);
    hd_loader_undo(s->loader);
    return NULL;
  }
  s->printed.length = 0;
  hd_checker_print_result(s->checker, &s->printed);
  return hd_arena_string(&s->sources, s->printed.bytes, s->printed.length);
}

static void open_session(session *s) {
  static const hd_primitive_tables primitives[] = {hd_runtime_primitives, hd_scheduler_primitives,
                                                   NULL};
  *s = (session){0};
  s->loader = hd_loader_new((hd_loader_options){
      .source_arena = &s->sources, .diagnostics = &s->diagnostics, .primitives = primitives});
  s->checker = hd_checker_new(&s->diagnostics);
  assert_non_null(enter(s, "typename Tree(a) = [|Leaf | Node:(Tree(a), a, Tree(a))|];"
                           "typename Named(r::Row, p::Presence) = (name:String, nick{p} |r);"
                           "effectname State(s, e::Eff) = {Get:s, Put:(s) => () |e};"));
}

static void close_session(session *s) {
  hd_checker_free(s->checker);
  hd_loader_free(s->loader);
  hd_diagnostics_free(&s->diagnostics);
  hd_buffer_free(&s->printed);
  hd_arena_free(&s->sources);
}

// Random types

typedef struct writer {
  hd_buffer *out;
  uint64_t shape, order; // two streams: one decides the type, the other only the order of labels
  const char *sigil;     // of variables: "" or "%"
  uint32_t binders;      // so far, which names them
  uint32_t self, bound;  // the innermost `mu` and `forall`, or zero
  bool is_dense;         // it draws on few forms, so that two types often unify
} writer;

static uint32_t draw(uint64_t *stream, uint32_t bound) {
  *stream = *stream * 6364136223846793005U + 1442695040888963407U;
  return (uint32_t)(*stream >> 33) % bound;
}

static void put(writer *w, const char *text) { hd_buffer_print(w->out, text); }

static void write_type(writer *w, int depth);

static void write_variable(writer *w, char letter) {
  hd_buffer_format(w->out, "%s%c%u", w->sigil, letter, draw(&w->shape, 3));
}

static void write_parameters(writer *w, int depth) {
  put(w, "(");
  for (uint32_t left = w->is_dense ? 1 : draw(&w->shape, 3); left; left--) {
    write_type(w, depth);
    if (left > 1) put(w, ", ");
  }
  put(w, ")");
}

static void write_presence(writer *w, hd_type_syntax_kind kind, int depth) {
  uint32_t choice = draw(&w->shape, 6);
  if (choice == 0) return put(w, "-");
  if (choice == 1 || (w->is_dense && choice == 2)) {
    put(w, "{");
    write_variable(w, 'p');
    return put(w, "}");
  }
  put(w, ":");
  if (kind == HD_TYPE_SYNTAX_FUNCTION) {
    write_parameters(w, depth);
    put(w, " => ");
  }
  write_type(w, depth);
}

static void write_fields(writer *w, hd_type_syntax_kind kind, int depth) {
  static const char *const fields[LABEL_COUNT] = {"x", "y'", "1", "2", "\"a \\\"b\""};
  static const char *const tags[LABEL_COUNT] = {"A", "B", "Cc", "D1", "E_"};
  hd_buffer *out = w->out, texts[LABEL_COUNT] = {0};
  uint32_t count = 0;
  for (int i = 0; i < LABEL_COUNT; i++) {
    if (draw(&w->shape, 2)) continue;
    w->out = &texts[count++];
    put(w, kind == HD_TYPE_SYNTAX_RECORD ? fields[i] : tags[i]);
    write_presence(w, kind, depth);
  }
  w->out = out;
  for (; count; count--) {
    hd_buffer *chosen = &texts[draw(&w->order, count)];
    put(w, hd_buffer_text(chosen));
    if (count > 1) put(w, kind == HD_TYPE_SYNTAX_VARIANT ? " | " : ", ");
    hd_buffer_free(chosen);
    *chosen = texts[count - 1];
  }
}

static void write_row(writer *w, hd_type_syntax_kind kind, int depth) {
  write_fields(w, kind, depth);
  uint32_t choice = draw(&w->shape, w->is_dense ? 8 : 3);
  if (!choice) return;
  put(w, " |");
  if (kind != HD_TYPE_SYNTAX_FUNCTION) return write_variable(w, 'r');
  if (choice == 1 && !w->is_dense) put(w, "State(Int, { |");
  write_variable(w, 'e');
  if (choice == 1 && !w->is_dense) put(w, "})");
}

static void write_form(writer *w, hd_type_syntax_kind kind, int depth) {
  if (kind == HD_TYPE_SYNTAX_FUNCTION) write_parameters(w, depth);
  put(w, kind == HD_TYPE_SYNTAX_RECORD ? "(" : kind == HD_TYPE_SYNTAX_VARIANT ? "[|" : " {");
  write_row(w, kind, depth);
  if (kind != HD_TYPE_SYNTAX_FUNCTION) return put(w, kind == HD_TYPE_SYNTAX_RECORD ? ")" : "|]");
  put(w, draw(&w->shape, 2) ? "}-> " : "}~> ");
  write_type(w, depth);
}

static void write_any_form(writer *w, int depth) {
  static const hd_type_syntax_kind kinds[] = {HD_TYPE_SYNTAX_RECORD, HD_TYPE_SYNTAX_VARIANT,
                                              HD_TYPE_SYNTAX_FUNCTION};
  write_form(w, kinds[draw(&w->shape, HD_COUNT(kinds))], depth);
}

static void write_binder(writer *w, const char *keyword, uint32_t *innermost, int depth) {
  uint32_t outer = *innermost;
  *innermost = ++w->binders;
  hd_buffer_format(w->out, "(%s v%u. ", keyword, *innermost);
  write_any_form(w, depth);
  put(w, ")");
  *innermost = outer;
}

static void write_leaf(writer *w) {
  static const char *const leaves[] = {"Int", "String", "()", "Zero", "[Bool]", "(Char, Float)"};
  uint32_t choice = draw(&w->shape, 4);
  uint32_t binder = choice == 0 ? w->self : choice == 1 ? w->bound : 0;
  if (binder)
    hd_buffer_format(w->out, "v%u", binder);
  else if (choice == 3)
    put(w, leaves[draw(&w->shape, w->is_dense ? 2 : HD_COUNT(leaves))]);
  else
    write_variable(w, 'a');
}

static void write_alias(writer *w, int depth) {
  bool is_tree = draw(&w->shape, 2);
  put(w, is_tree ? "Tree(" : "Named({age:");
  write_type(w, depth);
  put(w, is_tree ? ")" : draw(&w->shape, 2) ? " |r0}, {p0})" : "}, {:Int})");
}

static void write_type(writer *w, int depth) {
  if (!depth || (w->is_dense && draw(&w->shape, 4))) return write_leaf(w);
  switch (w->is_dense ? 0 : draw(&w->shape, 7)) {
  case 1: return write_binder(w, "mu", &w->self, depth - 1);
  case 2: return write_binder(w, "forall", &w->bound, depth - 1);
  case 3: return write_alias(w, depth - 1);
  case 4: return write_leaf(w);
  default: return write_any_form(w, depth - 1);
  }
}

// Properties

HD_TEST(a_printed_type_parses_back_to_itself) {
  session s;
  open_session(&s);
  for (uint64_t seed = 1; seed <= ROUNDS; seed++) {
    hd_buffer type = {0};
    write_type(&(writer){.out = &type, .shape = seed, .order = seed, .sigil = ""}, 3);
    const char *written = hd_buffer_text(&type);
    const char *printed = enter(&s, "sig f : (%s) {}-> () fun f(_) { () } ~f", written);
    if (!printed) fail_msg("refused: %s", written);
    // The items of a list have one type, quantifiers and all.
    const char *again = enter(&s, "sig g : %s fun g(_) { () } var _ = [~f, ~g]; ~g", printed);
    if (!again) fail_msg("%s\nprints as another type:\n%s", written, printed);
    assert_string_equal(again, printed);
    hd_buffer_free(&type);
  }
  close_session(&s);
}

// The most general type that two random types share, with their labels in some order; or NULL.
static const char *unify_in_order(session *s, uint64_t seed, uint64_t order) {
  static const hd_type_syntax_kind kinds[] = {HD_TYPE_SYNTAX_RECORD, HD_TYPE_SYNTAX_VARIANT,
                                              HD_TYPE_SYNTAX_FUNCTION};
  hd_buffer text = {0};
  writer w = {.out = &text, .shape = seed, .order = order, .sigil = "%", .is_dense = true};
  put(&w, "fun(x : ");
  write_form(&w, kinds[seed % HD_COUNT(kinds)], 1);
  put(&w, ") { ignore(~x : ");
  write_form(&w, kinds[seed % HD_COUNT(kinds)], 1);
  put(&w, ") }");
  const char *type = enter(s, "%s", hd_buffer_text(&text));
  hd_buffer_free(&text);
  return type;
}

HD_TEST(unification_does_not_depend_on_the_order_of_labels) {
  session s;
  open_session(&s);
  int unified = 0;
  for (uint64_t seed = 1; seed <= ROUNDS; seed++) {
    const char *first = unify_in_order(&s, seed, 0);
    unified += first != NULL;
    for (uint64_t order = 1; order < 4; order++) {
      const char *other = unify_in_order(&s, seed, order * seed);
      assert_string_equal(other ? other : "refused", first ? first : "refused");
    }
  }
  assert_in_range(unified, ROUNDS / 5, ROUNDS - ROUNDS / 5);
  close_session(&s);
}

HD_TEST(a_refused_entry_leaves_earlier_types_undecided) {
  session s;
  open_session(&s);
  assert_string_equal(enter(&s, "var none = id([]); none"), "[%]");
  assert_null(enter(&s, "var ints = 1 :: none; ints ^^ \"s\""));
  assert_string_equal(enter(&s, "none"), "[%]");
  assert_string_equal(enter(&s, "true :: none"), "[Bool]");
  assert_null(enter(&s, "1 :: none"));
  close_session(&s);
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(a_printed_type_parses_back_to_itself),
      cmocka_unit_test(unification_does_not_depend_on_the_order_of_labels),
      cmocka_unit_test(a_refused_entry_leaves_earlier_types_undecided),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}
