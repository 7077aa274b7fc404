runtime_sources = files(
  'arena.c',
  'buffer.c',
  'cek.c',
  'cek_environment.c',
  'cek_notes.c',
  'cek_rules.c',
  'cek_unwind.c',
  'collector.c',
  'data.c',
  'external.c',
  'failure.c',
  'heap.c',
  'image.c',
  'machine.c',
  'memory.c',
  'message.c',
  'shape.c',
  'source.c',
  'symbol.c',
)

runtime_dependencies = [threads, libm]
runtime = declare_dependency(
  link_with: static_library(
    'runtime',
    runtime_sources,
    include_directories: root,
    dependencies: runtime_dependencies,
  ),
  include_directories: root,
  dependencies: runtime_dependencies,
)
