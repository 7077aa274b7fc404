main_source = files('command/main.c')
services_sources = files(
  'command/check.c',
  'command/configuration.c',
  'command/emit.c',
  'command/flags.c',
  'command/invocation.c',
  'command/repl.c',
  'command/run.c',
  'command/serve.c',
  'command/stopwatch.c',
  'command/test.c',
  'command/tools.c',
  'command/top.c',
  'command/trace.c',
  'daemon/desk.c',
  'daemon/figures.c',
  'daemon/generation.c',
  'daemon/inspector.c',
  'daemon/journal.c',
  'daemon/keeper.c',
  'daemon/notifier.c',
  'daemon/roster.c',
  'load/demand.c',
  'primitives.c',
  'repl/editor.c',
  'repl/session.c',
  'top/ask.c',
  'top/live.c',
  'top/terminal.c',
)
subdir('http')
subdir('tools')

services_dependencies = [lang, sched, jemalloc, libedit, llhttp]
services = declare_dependency(
  link_with: static_library('services', services_sources, dependencies: services_dependencies),
  dependencies: services_dependencies,
)

# Linked as an object, not from an archive: nothing calls it, and jemalloc finds it by name.
allocator = declare_dependency(sources: files('allocator.c'), dependencies: jemalloc)
