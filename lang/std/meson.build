std_files = files(
)

lang_sources += custom_target(
  input: std_files,
  output: 'std_files.c',
  command: [embed, 'hd_std_files', '@OUTPUT@', std_files],
)
