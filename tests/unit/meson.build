# Each NAME is the cmocka program NAME_test.c. The sorted list keeps merges clean.
unit_tests = [
  'allocator',
  'heap',
  'http',
  'javascript',
  'primitive',
  'quota',
  'shape',
  'timers',
  'types',
  'verify',
  'wait',
]

foreach name : unit_tests
  test(
    name,
    executable(name + '_test', name + '_test.c', dependencies: [allocator, services, cmocka]),
    suite: 'unit',
    timeout: 300,
  )
endforeach
