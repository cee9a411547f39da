sources += files(
  'approved.c',
  'bus.c',
  'config.c',
  'device.c',
  'endpoint.c',
  'feeds.c',
  'misreadings.c',
  'history.c',
  'modbus_server.c',
  'mqtt.c',
  'permissions.c',
  'sparkplug.c',
)
