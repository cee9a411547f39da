sources += files(
  'journal.c',
  'sql.c',
  'store.c',
)
