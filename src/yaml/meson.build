sources += files(
  'duration.c',
  'node.c',
  'parse.c',
  'read.c',
  'syntax.c',
)
