sources += files(
  'meter.c',
)
