# Debian 12 has llhttp only as source. Without its strict mode, that takes a bare CR for a line end.
llhttp = dependency('libllhttp', version: '>=8.1', method: 'pkg-config', required: false)
if not llhttp.found()
  llhttp_home = '/usr/share/llhttp'
  llhttp_header = include_directories('/usr/share/include/llhttp', is_system: true)
  llhttp = declare_dependency(
    include_directories: llhttp_header,
    link_with: static_library(
      'llhttp',
      [llhttp_home / 'api.c', llhttp_home / 'http.c', llhttp_home / 'llhttp.c'],
      c_args: ['-DLLHTTP_STRICT_MODE=1', '-w'],
      include_directories: llhttp_header,
    ),
  )
endif

services_sources += files(
  'connection.c',
  'message.c',
  'reply.c',
  'request.c',
  'response.c',
  'values.c',
)
