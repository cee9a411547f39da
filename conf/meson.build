examples = get_option('datadir') / 'doc/breaker2mqtt/examples'
install_data('config.yaml', install_dir: examples)
install_subdir('profiles', install_dir: examples)

meson.add_install_script('install-config.sh', files('config.yaml'), config_path)
