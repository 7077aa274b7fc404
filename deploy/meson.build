# What `meson install` puts beside the binary. docs/installing.md lists it.
datadir = get_option('datadir')
docdir = datadir / 'doc/heddle'
places = {
  'bindir': get_option('prefix') / get_option('bindir'),
  'datadir': get_option('prefix') / datadir,
  'version': meson.project_version(),
}

install_man(configure_file(input: 'heddle.1.in', output: '@BASENAME@', configuration: places))

# systemd looks in lib, whatever the library folder is called.
configure_file(
  input: 'heddle@.service.in',
  output: 'heddle@.service',
  configuration: places,
  install_dir: 'lib/systemd/system',
)

foreach service : ['cache', 'jobs']
  install_subdir(meson.project_source_root() / 'services' / service, install_dir: datadir / 'heddle')
endforeach

install_data('../README.md', install_dir: docdir)
install_subdir(meson.project_source_root() / 'docs', exclude_files: 'update-library', install_dir: docdir)
