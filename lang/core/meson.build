lang_sources += files(
  'build.c',
  'decision.c',
  'example.c',
  'hoist.c',
  'literal.c',
  'lower.c',
  'lower_data.c',
  'lower_expression.c',
  'lower_handler.c',
  'lower_primitive.c',
  'lowering.c',
  'match.c',
  'ownership.c',
  'print.c',
  'verify.c',
  'waits.c',
  'walk.c',
  'warnings.c',
)

subdir('encodings')
