tool_files = files(
  'bench.hd',
  'catalogue.hd',
  'compare.hd',
  'flags.hd',
  'functions.hd',
  'host.hd',
  'html.hd',
  'lists.hd',
  'load.hd',
  'page.hd',
  'peers.hd',
  'plan.hd',
  'plot.hd',
  'progress.hd',
  'report.hd',
  'results.hd',
  'runner.hd',
  'saved.hd',
  'statistics.hd',
  'stopwatch.hd',
  'suite.hd',
  'summary.hd',
  'targets.hd',
  'template.hd',
  'text.hd',
  'thresholds.hd',
  'units.hd',
)

# The benchmarks that need no checkout. They are kept beside their twins.
bench = meson.project_source_root() / 'tests' / 'bench'
carried_files = files(
  bench / 'concurrency.suite',
  bench / 'scaling.suite',
  bench / 'startup.suite',
  bench / 'concurrency/fanin.hd',
  bench / 'concurrency/idle.hd',
  bench / 'concurrency/latency.hd',
  bench / 'concurrency/pipeline.hd',
  bench / 'concurrency/ring.hd',
  bench / 'concurrency/skynet.hd',
  bench / 'concurrency/trees.hd',
  bench / 'concurrency/yield.hd',
)

foreach name, embedded : {'tool_files': tool_files, 'carried_files': carried_files}
  services_sources += custom_target(
    input: embedded,
    output: name + '.c',
    command: [embed, 'hd_' + name, '@OUTPUT@', embedded],
  )
endforeach
