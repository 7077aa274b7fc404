test(
  'fuzz corpus',
  executable('replay', 'replay.c', 'front_end.c', dependencies: [allocator, services]),
  args: meson.current_source_dir() / 'corpus',
  suite: 'unit',
  timeout: 300,
)

# tests/fuzz/run builds this, with clang.
executable(
  'fuzzer',
  'front_end.c',
  dependencies: services,
  link_args: '-fsanitize=fuzzer',
  build_by_default: false,
)
