sources += files(
  'bus.c',
  'forecast.c',
  'roster.c',
  'scheduler.c',
  'stats.c',
)
