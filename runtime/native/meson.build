if has_native
  runtime_sources += files(
    'engine.c',
    'evidence.c',
    'fibre.c',
    'frozen.c',
    'stubs.S',
    'transitions.c',
    'unwind.c',
  )
endif
