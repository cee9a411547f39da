sources += custom_target(
  'sparkplug_proto',
  input: 'sparkplug.proto',
  output: ['sparkplug.pb-c.c', 'sparkplug.pb-c.h'],
  command: [find_program('protoc-c', native: true), '-I@CURRENT_SOURCE_DIR@', '--c_out=@OUTDIR@', '@INPUT@'],
)

sources += files(
  'backlog.c',
  'bookmark.c',
  'codec.c',
  'echoes.c',
  'feeds.c',
  'members.c',
  'metrics.c',
  'node.c',
  'primary_host.c',
  'publisher.c',
  'sparkplug.c',
)
