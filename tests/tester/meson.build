executable(
  'tester',
  files(
    'generator.c',
    'grammar.c',
    'main.c',
    'node.c',
    'plan.c',
    'trial.c',
    'writer.c',
  ),
  dependencies: [allocator, services],
)
