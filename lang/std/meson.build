std_files = files(
  'Array.hd',
  'Bits.hd',
  'Map.hd',
  'Pipe.hd',
  'Queue.hd',
  'Random.hd',
  'Str.hd',
  'prelude.hd',
)

lang_sources += custom_target(
  input: std_files,
  output: 'std_files.c',
  command: [embed, 'hd_std_files', '@OUTPUT@', std_files],
)
