cmocka = dependency('cmocka')

subdir('tester')
subdir('fuzz')
subdir('unit')

shared_module(
  'failing_malloc',
  'system/failing_malloc.c',
  override_options: ['b_sanitize=none', 'b_lto=false'],
)
