sources += files(
  'pass.c',
  'planner.c',
  'reader.c',
)
