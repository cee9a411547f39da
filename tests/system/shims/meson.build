# Each file becomes NAME.so, which a system test preloads to stage what the host cannot.
foreach file : run_command(list_sources, check: true).stdout().split()
  shared_module(file.split('.')[0], file, name_prefix: '', override_options: ['b_sanitize=none'])
endforeach
