sched_sources = files(
)

sched_dependencies = [runtime, libuv]
sched = declare_dependency(
  link_with: static_library('sched', sched_sources, dependencies: sched_dependencies),
  dependencies: sched_dependencies,
)
