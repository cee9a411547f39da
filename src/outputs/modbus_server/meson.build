sources += files(
  'answer.c',
  'connections.c',
  'query.c',
  'server.c',
)
