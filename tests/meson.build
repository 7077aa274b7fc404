cmocka = dependency('cmocka')

subdir('tester')
subdir('unit')
