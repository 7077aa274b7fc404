project(
  'heddle',
  'c',
  version: '0.1.0',
  meson_version: '>=1.0.0',
  default_options: ['c_std=c17', 'warning_level=2', 'buildtype=debugoptimized'],
)

cc = meson.get_compiler('c')
add_project_arguments(
  '-D_GNU_SOURCE',
  '-DHD_VERSION="@0@"'.format(meson.project_version()),
  cc.get_supported_arguments(
    '-Wshadow',
    '-Wstrict-prototypes',
    '-Wmissing-prototypes',
    '-Wformat=2',
    '-Wundef',
    '-Wvla',
    '-Wwrite-strings',
    '-Wno-missing-field-initializers',
  ),
  language: 'c',
)

root = include_directories('.')
threads = dependency('threads')
libm = cc.find_library('m')
jansson = dependency('jansson', version: '>=2.14')
libuv = dependency('libuv')
nanomsg = dependency('nanomsg')
libcbor = dependency('libcbor')
libedit = dependency('libedit')
utf8proc = dependency('libutf8proc')
capstone = dependency('capstone', required: get_option('capstone'))
add_project_arguments('-DHD_HAS_CAPSTONE=@0@'.format(capstone.found().to_int()), language: 'c')
capstone = [capstone.partial_dependency(compile_args: true, includes: true), dependency('dl')]

has_native = host_machine.cpu_family() == 'x86_64'
add_project_arguments('-DHD_HAS_NATIVE=@0@'.format(has_native.to_int()), language: 'c')

# The sanitizers bring their own malloc. Without --no-as-needed the linker may drop jemalloc, and
# leave glibc's malloc in place with no word of it.
has_jemalloc = get_option('b_sanitize') == 'none'
add_project_arguments('-DHD_HAS_JEMALLOC=@0@'.format(has_jemalloc.to_int()), language: 'c')
jemalloc = declare_dependency()
if has_jemalloc
  jemalloc = declare_dependency(
    dependencies: dependency('jemalloc').partial_dependency(compile_args: true, includes: true),
    link_args: '-Wl,--push-state,--no-as-needed,-ljemalloc,--pop-state',
  )
endif

subdir('runtime')
subdir('sched')
subdir('lang')
subdir('services')

heddle = executable(
  'heddle',
  main_source,
  dependencies: [allocator, services],
  install: true,
)

subdir('deploy')

if get_option('tests')
  subdir('tests')
endif
