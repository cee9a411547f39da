# Each folder includes only from those above it here, and from the files beside them.
sources += files('listener.c')
subdir('view')
subdir('history')
subdir('mqtt')
subdir('homeassistant')
subdir('broker')
subdir('web')
subdir('modbus_server')
