std_files = files(
  'Array.hd',
  'Bits.hd',
  'Chan.hd',
  'Control.hd',
  'Event.hd',
  'File.hd',
  'Io.hd',
  'Log.hd',
  'Map.hd',
  'Net.hd',
  'Os.hd',
  'Pipe.hd',
  'Queue.hd',
  'Random.hd',
  'Sched.hd',
  'Service.hd',
  'Str.hd',
  'Supervisor.hd',
  'Time.hd',
  'prelude.hd',
  'prelude_process.hd',
)

lang_sources += custom_target(
  input: std_files,
  output: 'std_files.c',
  command: [embed, 'hd_std_files', '@OUTPUT@', std_files],
)
