sources += files(
  'bus.c',
  'config.c',
  'device.c',
  'endpoint.c',
  'mqtt.c',
  'permissions.c',
)
