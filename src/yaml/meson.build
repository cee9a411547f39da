sources += files(
  'node.c',
  'parse.c',
  'read.c',
)
