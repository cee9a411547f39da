sources += files(
  'alarm.c',
  'builtin.c',
  'command.c',
  'curve.c',
  'decode.c',
  'encode.c',
  'image.c',
  'limits.c',
  'load.c',
  'load_alarms.c',
  'load_commands.c',
  'load_curves.c',
  'load_field.c',
  'load_number.c',
  'load_registers.c',
  'load_signals.c',
  'number.c',
  'profile.c',
  'signals.c',
  'trip_log.c',
)

foreach model : ['na1', 'na8', 'scr', 'dtsu666', 'ddsu666', 'sdm630', 'sdm120', 'micrologic']
  sources += embed.process(meson.project_source_root() / 'conf/profiles' / model + '.yaml')
endforeach
