sources += files(
  'circuit.c',
  'counter.c',
  'device.c',
  'dropouts.c',
  'mirror.c',
  'order.c',
  'order_parse.c',
  'register_table.c',
  'report.c',
  'reporter.c',
  'succession.c',
  'values.c',
)

subdir('polling')
subdir('commands')
subdir('breaker')
subdir('regulator')
subdir('meter')
subdir('watched_breaker')
