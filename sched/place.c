#include "sched/place.h"

enum { NEAR_FRAMES = 4, MOST_FRAMES = 32 };

static bool is_own(const hd_site *site) {
  return site && site->span.source && !site->span.source->is_library;
}

// The innermost site of the program's own, or failing that the outermost that was looked at.
static const hd_site *search(const hd_machine *machine, size_t depth) {
  const hd_site *frames[MOST_FRAMES];
  size_t count = machine->image->engine->backtrace(machine, frames, depth);
  const hd_site *last = NULL;
  for (size_t i = 0; i < count; i++)
    for (const hd_site *site = frames[i]; site; site = site->inlined_at) {
      if (is_own(site)) return site;
      last = site;
    }
  return last;
}

const hd_site *hd_process_place(const hd_process *process) {
  if (process->pause == HD_PAUSE_POSTED) return NULL;
  return process->has_place ? process->place : search(&process->machine, MOST_FRAMES);
}

static hd_value note(hd_machine *machine, size_t depth) {
  hd_process *process = hd_process_of(machine);
  process->place = search(machine, depth);
  process->has_place = is_own(process->place);
  return HD_UNIT;
}

HD_PRIMITIVE(place_note) { return note(machine, 1); }

HD_PRIMITIVE(place_suggest) {
  return hd_process_of(machine)->has_place ? HD_UNIT : note(machine, NEAR_FRAMES);
}

HD_PRIMITIVE(place_keep) { return HD_UNIT; }

const hd_primitive hd_place_primitives[] = {
    {"placeNote", "() ~> ()", 0, HD_EFFECTFUL, place_note,
     "Makes this call's site the place of the next choice."},
    {"placeSuggest", "() ~> ()", 0, HD_EFFECTFUL, place_suggest,
     "The same for the nearest of the program's frames, unless there is a note already."},
    {"placeKeep", "() ~> ()", 0, HD_EFFECTFUL, place_keep,
     "Does nothing, so that the call before it is not a tail call."},
    {0},
};
