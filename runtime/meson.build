runtime_sources = files(
  'arena.c',
  'buffer.c',
  'data.c',
  'memory.c',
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
