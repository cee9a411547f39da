embed = generator(
  find_program('embed.sh'),
  output: '@PLAINNAME@.c',
  arguments: ['@INPUT@', '@OUTPUT@'],
)

dependencies = [
  dependency('jansson', version: '>= 2.14'),
  dependency('libmicrohttpd', version: '>= 0.9.75'),
  dependency('libmodbus'),
  dependency('libprotobuf-c'),
  dependency('libsystemd'),
  dependency('sqlite3'),
  dependency('threads'),
  dependency('yaml-0.1'),
  cc.find_library('paho-mqtt3as', has_headers: 'MQTTAsync.h'),
  libm,
]

# Each folder includes only from those above it here.
sources = []
subdir('base')
subdir('yaml')
subdir('profile')
subdir('config')
subdir('modbus')
subdir('devices')
subdir('findings')
subdir('bus')
subdir('store')
subdir('history')
subdir('outputs')
subdir('daemon')
subdir('commission')
subdir('cli')

gateway = declare_dependency(
  link_with: static_library('gateway', sources, dependencies: dependencies),
  include_directories: '.',
  dependencies: dependencies,
)

daemon = executable('breaker2mqtt', 'main.c', dependencies: gateway, install: true)

subdir('demo')
subdir('sim')
