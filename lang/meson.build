embed = find_program('embed.py')

lang_sources = files(
  'compile.c',
  'embedded.c',
  'stack.c',
)

subdir('syntax')
subdir('types')
subdir('core')
subdir('core/passes')
subdir('native')
subdir('js')
subdir('std')

lang_dependencies = [runtime, utf8proc, capstone]
lang = declare_dependency(
  link_with: static_library('lang', lang_sources, dependencies: lang_dependencies),
  dependencies: lang_dependencies,
)
