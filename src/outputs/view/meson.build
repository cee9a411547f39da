sources += files(
  'kinds.c',
  'payload.c',
  'review.c',
  'sample.c',
  'trend.c',
  'view.c',
)
