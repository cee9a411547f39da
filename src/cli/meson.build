sources += files(
  'check.c',
  'cli.c',
  'run.c',
)
