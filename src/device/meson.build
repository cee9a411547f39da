sources += files(
  'agenda.c',
  'device.c',
  'memory.c',
  'polling.c',
  'report.c',
  'status.c',
  'task.c',
  'trip_log.c',
  'trip_news.c',
  'trip_reading.c',
  'trip_watch.c',
  'values.c',
)
