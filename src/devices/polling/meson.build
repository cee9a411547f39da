sources += files(
  'agenda.c',
  'blanks.c',
  'coverage.c',
  'frames.c',
  'groups.c',
  'identity.c',
  'introduction.c',
  'position.c',
  'readiness.c',
  'unit.c',
  'zero_status.c',
)
