lang_sources += files(
  'diagnostic.c',
)
