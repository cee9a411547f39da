sources += files(
  'device.c',
  'memory.c',
  'polling.c',
  'report.c',
  'status.c',
  'trip_log.c',
  'trip_news.c',
  'trip_reading.c',
  'trip_watch.c',
  'values.c',
)
