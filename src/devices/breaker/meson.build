sources += files(
  'alarms.c',
  'breaker.c',
  'candidates.c',
  'countdown.c',
  'heat.c',
  'load.c',
  'lockout.c',
  'log_compare.c',
  'log_reader.c',
  'memory.c',
  'openings.c',
  'trips.c',
)
