sources += files(
  'band.c',
  'findings.c',
  'selectivity.c',
)
