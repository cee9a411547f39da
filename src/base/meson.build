sources += files(
  'clock.c',
  'decimal.c',
  'error.c',
  'file.c',
  'json.c',
  'log.c',
  'memory.c',
  'queue.c',
  'text.c',
)
