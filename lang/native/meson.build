if has_native
  lang_sources += files(
    'arity.c',
    'compute.c',
    'dispatch.c',
    'edges.c',
    'emit.c',
    'flow.c',
    'handlers.c',
    'intrinsics.c',
    'known_clauses.c',
    'listing.c',
    'liveness.c',
    'native.c',
    'plan.c',
    'records.c',
    'registers.c',
    'routines.c',
    'select.c',
    'shapes.c',
    'steps.c',
    'x86.c',
  )
endif
