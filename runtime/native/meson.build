if has_native
  runtime_sources += files(
    'abi.c',
    'engine.c',
    'evidence.c',
    'fibre.c',
    'frozen.c',
    'order.S',
    'stubs.S',
    'transitions.c',
    'unwind.c',
  )
endif
