sources += files(
  'answers.c',
  'broker.c',
  'commands.c',
  'gateway.c',
  'health.c',
  'outbox.c',
  'reports.c',
  'topics.c',
)
