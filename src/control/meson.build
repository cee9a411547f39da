sources += files(
  'admission.c',
  'clock_sync.c',
  'comms.c',
  'control.c',
  'emergency.c',
  'order.c',
  'order_parse.c',
  'refresh.c',
  'reset.c',
  'settings.c',
  'settings_plan.c',
  'switch_on.c',
)
