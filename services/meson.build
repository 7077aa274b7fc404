main_source = files('command/main.c')
services_sources = files(
  'command/check.c',
  'command/configuration.c',
  'command/emit.c',
  'command/flags.c',
  'command/invocation.c',
  'command/repl.c',
  'command/run.c',
  'command/stopwatch.c',
  'command/test.c',
  'command/tools.c',
  'command/trace.c',
  'primitives.c',
  'repl/editor.c',
  'repl/session.c',
)
subdir('http')
subdir('tools')

services_dependencies = [lang, sched, libedit, llhttp]
services = declare_dependency(
  link_with: static_library('services', services_sources, dependencies: services_dependencies),
  dependencies: services_dependencies,
)

# Linked as an object, not from an archive: nothing calls it, and jemalloc finds it by name.
allocator = declare_dependency(sources: files('allocator.c'), dependencies: jemalloc)
