lang_sources += files(
)
