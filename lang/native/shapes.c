#include "lang/native/shapes.h"

#include "lang/core/table.h"
#include "lang/core/walk.h"
#include "runtime/data.h"

// Past these, a guess is not worth the time that it takes.
enum { MAX_SHAPES_FOR_A_LABEL = 8, MAX_LABELS_NOTED = 8, MAX_CONSTANT_DEPTH = 4, MAX_FIELDS = 16 };

typedef HD_VECTOR(const hd_shape *) shape_list;
typedef HD_VECTOR(hd_symbol) label_list;

struct hd_shape_guesses {
  hd_arena *arena;
  hd_id_table shapes; // by label: those built with it
  hd_id_table labels; // by variable: those projected from it
};

static shape_list *shapes_with(hd_shape_guesses *guesses, hd_symbol label) {
  return hd_id_table_row(&guesses->shapes, guesses->arena, label, sizeof(shape_list));
}

static label_list *labels_of(hd_shape_guesses *guesses, const hd_variable *record) {
  return hd_id_table_row(&guesses->labels, guesses->arena, record->id, sizeof(label_list));
}

static void note_shape(hd_shape_guesses *guesses, const hd_shape *shape) {
  for (uint32_t i = 0; i < shape->count && i < MAX_FIELDS; i++) {
    shape_list *list = shapes_with(guesses, shape->labels[i]);
    HD_EACH (known, *list)
      if (*known == shape) return;
    if (list->count < MAX_SHAPES_FOR_A_LABEL) HD_PUSH(guesses->arena, list, shape);
  }
}

static void note_constant(hd_shape_guesses *guesses, hd_value value, int depth) {
  if (!hd_is_object(value) || hd_object_kind(value) > HD_KIND_CONS) return;
  if (hd_object_kind(value) == HD_KIND_RECORD) note_shape(guesses, hd_record_shape(value));
  if (depth == MAX_CONSTANT_DEPTH || hd_object_size(value) > MAX_FIELDS) return;
  for (size_t i = 0; i < hd_object_size(value); i++)
    note_constant(guesses, hd_fields(value)[i], depth + 1);
}

static void note_atom(void *guesses, hd_atom *atom) {
  if (atom->kind == HD_ATOM_CONSTANT) note_constant(guesses, atom->constant, 0);
}

static void note_projection(hd_shape_guesses *guesses, const hd_term *term) {
  if (term->project.shape) {
    note_shape(guesses, term->project.shape);
  } else if (term->project.record.kind == HD_ATOM_VARIABLE) {
    label_list *list = labels_of(guesses, term->project.record.variable);
    if (list->count < MAX_LABELS_NOTED) HD_PUSH(guesses->arena, list, term->project.label);
  }
}

static void note_term(void *context, hd_term **slot) {
  hd_shape_guesses *guesses = context;
  hd_term *term = *slot;
  if (term->kind == HD_TERM_RECORD) note_shape(guesses, term->record.shape);
  if (term->kind == HD_TERM_PROJECT) note_projection(guesses, term);
  hd_term_visit(term, &(hd_visitor){.atom = note_atom}, guesses);
}

static bool has_all(const hd_shape *shape, const hd_symbol *labels, uint32_t count) {
  for (uint32_t i = 0; i < count; i++)
    if (!hd_shape_has(shape, labels[i])) return false;
  return true;
}

// The smallest that has `needed`, and all that is projected from the record.
static const hd_shape *smallest_with(hd_shape_guesses *guesses, hd_atom record,
                                     const hd_symbol *needed, uint32_t count) {
  label_list projected =
      record.kind == HD_ATOM_VARIABLE ? *labels_of(guesses, record.variable) : (label_list){0};
  if (!count && !projected.count) return NULL;
  const shape_list *candidates = shapes_with(guesses, count ? needed[0] : projected.items[0]);
  const hd_shape *best = NULL;
  HD_EACH (shape, *candidates)
    if (has_all(*shape, needed, count) && has_all(*shape, projected.items, projected.count) &&
        (!best || (*shape)->count < best->count))
      best = *shape;
  return best;
}

// Core does not tell an update from an extension. The first is the more common.
const hd_shape *hd_shape_guess(hd_shape_guesses *guesses, const hd_term *term) {
  if (term->kind == HD_TERM_PROJECT)
    return smallest_with(guesses, term->project.record, &term->project.label, 1);
  const hd_shape *touched = term->reshape.erased->count ? term->reshape.erased : term->reshape.set;
  const hd_shape *guess =
      smallest_with(guesses, term->reshape.record, touched->labels, touched->count);
  if (!guess) guess = smallest_with(guesses, term->reshape.record, NULL, 0);
  return guess && guess->count <= MAX_FIELDS && term->reshape.set->count <= MAX_FIELDS ? guess
                                                                                       : NULL;
}

hd_shape_guesses *hd_shape_guesses_new(hd_program *program, hd_arena *scratch) {
  hd_shape_guesses *guesses = HD_NEW(scratch, hd_shape_guesses);
  guesses->arena = scratch;
  hd_program_rewrite(program, note_term, guesses);
  return guesses;
}
