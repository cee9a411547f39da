examples = get_option('datadir') / 'doc/breaker2mqtt/examples'
install_data('config.yaml', install_dir: examples)
install_subdir('profiles', install_dir: examples)
install_subdir(meson.project_source_root() / 'examples', install_dir: examples, strip_directory: true)

meson.add_install_script('install-config.sh', files('config.yaml'), config_path)
