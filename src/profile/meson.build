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
  'load_registers.c',
  'profile.c',
  'trip_log.c',
)

foreach model : ['na1', 'na8', 'scr']
  sources += embed.process(meson.project_source_root() / 'conf/profiles' / model + '.yaml')
endforeach
