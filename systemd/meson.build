configure_file(
  input: 'breaker2mqtt.service.in',
  output: 'breaker2mqtt.service',
  configuration: {'bindir': get_option('prefix') / get_option('bindir'), 'config': config_path},
  install_dir: 'lib/systemd/system',
)

install_data('breaker2mqtt.sysusers', rename: 'breaker2mqtt.conf', install_dir: 'lib/sysusers.d')
