lang_sources += files(
  'js.c',
  'literals.c',
  'reach.c',
  'translate.c',
  'writer.c',
)

js_files = files(
  'runtime/values.js',
  'runtime/show.js',
  'runtime/machine.js',
  'runtime/host.js',
  'runtime/text.js',
  'runtime/primitives.js',
)

lang_sources += custom_target(
  input: js_files,
  output: 'js_files.c',
  command: [embed, 'hd_js_files', '@OUTPUT@', js_files],
)
