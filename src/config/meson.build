sources += files(
  'bus.c',
  'config.c',
  'device.c',
  'endpoint.c',
  'misreadings.c',
  'history.c',
  'mqtt.c',
  'permissions.c',
  'sparkplug.c',
)
