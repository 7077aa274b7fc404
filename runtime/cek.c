// The reference engine as the scheduler sees it: steps, run a slice at a time.
#include "runtime/cek.h"

#include "runtime/cek_state.h"

typedef struct {
  hd_engine engine;
  hd_cek_observer *observer; // may be NULL
  void *context;
} cek_engine;

const char *hd_cek_rule_name(hd_cek_rule rule) {
#define RULE_NAME(name, text) text,
  static const char *const names[] = {HD_CEK_RULES(RULE_NAME)};
#undef RULE_NAME
  return names[rule];
}

// Calling a resumption is not a preemption point. But resumptions alone can make a loop, which a
// run of this many, with no call or turn of a loop among them, is taken to be.
enum { ENDLESS_RESUMES = 10000 };

static bool burns_fuel(hd_cek_rule rule, size_t *resumes) {
  if (rule == HD_RULE_APP_CONT || rule == HD_RULE_APP_CONT_SHALLOW)
    return ++*resumes > ENDLESS_RESUMES;
  if (rule != HD_RULE_APP_CLOSURE && rule != HD_RULE_APP_REC && rule != HD_RULE_LOOP) return false;
  *resumes = 0;
  return true;
}

// After a resume the control is a value, not a term, and must stay so.
static hd_stop preempt(hd_machine *machine) {
  uint8_t step = machine->step;
  hd_stop stop = hd_machine_preempt(machine);
  machine->step = step;
  return stop;
}

static hd_stop run(hd_machine *machine) {
  const cek_engine *engine = (const cek_engine *)machine->image->engine;
  for (size_t resumes = 0;;) {
    if (machine->step == HD_STEP_WAIT) return HD_STOP_WAITING;
    if (machine->step == HD_STEP_EXHAUST) return HD_STOP_EXHAUSTED;
    hd_cek_rule rule = hd_cek_step(machine);
    if (engine->observer) engine->observer(engine->context, machine, rule);
    if (rule == HD_RULE_RET_TOP) return HD_STOP_RETURNED;
    if (rule == HD_RULE_FAIL_TOP) return HD_STOP_FAILED;
    if (rule == HD_RULE_ABANDON_TOP) return HD_STOP_ABANDONED;
    // The scheduler may hold values of a machine that waits, so they must not move until it runs.
    if (machine->step != HD_STEP_WAIT && hd_machine_should_collect(machine))
      hd_machine_collect(machine);
    if (burns_fuel(rule, &resumes) && --machine->fuel < 0) return preempt(machine);
  }
}

static size_t visit_roots(hd_machine *machine, hd_collector *collector) {
  hd_collector_visit(collector, &machine->cek.environment);
  hd_collector_visit(collector, &machine->cek.continuation);
  hd_collector_visit(collector, &machine->cek.forwarded);
  return 0;
}

typedef struct {
  const hd_site **sites;
  size_t count, capacity;
  bool is_in_same_call; // the next frame or handler is of the call that was last listed
} call_list;

// The call that a frame or handler waits for, as nearly as the term alone can say.
static const hd_site *site_of_call(const hd_term *term) {
  if (term->kind == HD_TERM_LET) term = term->let.bound;
  for (;;) {
    switch (term->kind) {
    case HD_TERM_LET: term = term->let.body; break;
    case HD_TERM_LETREC: term = term->letrec.body; break;
    case HD_TERM_HANDLE: term = term->handle.body; break;
    case HD_TERM_GUARD: term = term->guard.body; break;
    default: return term->site;
    }
  }
}

static void list_call(call_list *calls, const hd_term *term, const hd_site *site) {
  if (!calls->is_in_same_call && calls->count < calls->capacity)
    calls->sites[calls->count++] = site;
  calls->is_in_same_call = term->captures->is_nested;
}

static void list_pair(call_list *calls, const hd_cek_pair *pair) {
  hd_value frames = pair->frames;
  for (; frames != HD_NIL && calls->count < calls->capacity;
       frames = hd_cek_frame_of(frames)->next) {
    const hd_term *term = hd_cek_frame_of(frames)->term;
    if (term) list_call(calls, term, site_of_call(term));
  }
  if (pair->handler == HD_UNIT) return;
  const hd_term *handle = hd_cek_handler_of(pair->handler)->term;
  list_call(calls, handle, site_of_call(handle));
}

static size_t backtrace(const hd_machine *machine, const hd_site **sites, size_t capacity) {
  call_list calls = {sites, 0, capacity};
  if (machine->cek.control) list_call(&calls, machine->cek.control, machine->cek.control->site);
  hd_value rest = machine->cek.continuation; // zero, not a list, before the first step
  for (; hd_is_object(rest) && calls.count < capacity; rest = hd_cek_pair_of(rest)->next)
    list_pair(&calls, hd_cek_pair_of(rest));
  return calls.count;
}

static bool is_shielded(const hd_machine *machine) {
  return hd_cek_shield_of(machine->cek.continuation);
}

// All of its state is in the heap.
static void destroy(hd_machine *machine) { machine->cek = (hd_cek_state){0}; }

static const cek_engine unobserved = {{.run = run,
                                       .visit_roots = visit_roots,
                                       .backtrace = backtrace,
                                       .is_shielded = is_shielded,
                                       .destroy = destroy}};

void hd_cek_load(hd_program *program) {
  hd_image *image = program->image;
  hd_captures_find(program);
  HD_EACH (function, program->functions) {
    hd_cek_closure closure = {*function, NULL, HD_NIL};
    (*function)->closure = hd_cek_closure_new(&image->statics, closure);
  }
  image->engine = &unobserved.engine;
}

void hd_cek_observe(hd_image *image, hd_cek_observer *observer, void *context) {
  cek_engine *observed = HD_NEW(&image->arena, cek_engine);
  *observed = (cek_engine){unobserved.engine, observer, context};
  image->engine = &observed->engine;
}
