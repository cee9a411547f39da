sources += files(
  'watched_breaker.c',
)
