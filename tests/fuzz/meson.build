# Each target, its corpus, and the part of the product that it needs.
fuzz_targets = {'front_end': ['corpus', services], 'frames': ['frames', sched]}

foreach name, parts : fuzz_targets
  test(
    'fuzz corpus of ' + name,
    executable('replay_' + name, 'replay.c', name + '.c', dependencies: [allocator, services]),
    args: meson.current_source_dir() / parts[0],
    suite: 'unit',
    timeout: 300,
  )

  # tests/fuzz/run builds this, with clang.
  executable(
    'fuzz_' + name,
    name + '.c',
    dependencies: parts[1],
    link_args: '-fsanitize=fuzzer',
    build_by_default: false,
  )
endforeach
