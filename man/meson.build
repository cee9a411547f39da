install_data(
  '../completions/breaker2mqtt',
  install_dir: get_option('datadir') / 'bash-completion' / 'completions',
)

scdoc = find_program('scdoc', required: false, native: true)
if scdoc.found()
  foreach page : ['breaker2mqtt.1', 'breaker2mqtt-sim.1', 'breaker2mqtt.yaml.5']
    custom_target(
      input: page + '.scd',
      output: page,
      command: scdoc,
      feed: true,
      capture: true,
      install: true,
      install_dir: get_option('mandir') / 'man' + page.split('.')[-1],
    )
  endforeach
endif
