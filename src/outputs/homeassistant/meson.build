sources += files(
  'bridge.c',
  'commands.c',
  'device.c',
  'discovery.c',
  'entity.c',
  'fields.c',
  'findings.c',
  'ledger.c',
  'message.c',
  'present.c',
)
