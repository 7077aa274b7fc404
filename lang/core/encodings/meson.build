lang_sources += files(
  'deep_as_shallow.c',
  'param_as_deep.c',
  'scoped.c',
  'shallow_as_deep.c',
  'shift0.c',
  'stand_in.c',
)
