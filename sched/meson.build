sched_sources = files(
  'balance.c',
  'channel.c',
  'deadlock.c',
  'family.c',
  'io/file.c',
  'io/reader.c',
  'io/request.c',
  'lock.c',
  'mailbox.c',
  'offer.c',
  'output.c',
  'place.c',
  'quota.c',
  'rest.c',
  'ring.c',
  'run_queue.c',
  'scheduler.c',
  'seam.c',
  'select.c',
  'slice.c',
  'task.c',
  'timers.c',
  'wait.c',
  'worker.c',
  'world.c',
)

sched_dependencies = [runtime, libuv]
sched = declare_dependency(
  link_with: static_library('sched', sched_sources, dependencies: sched_dependencies),
  dependencies: sched_dependencies,
)
