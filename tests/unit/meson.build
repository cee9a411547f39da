# Each test_*.c is a cmocka program.
foreach file : run_command(list_sources, check: true).stdout().split()
  name = file.split('.')[0]
  test(name, executable(name, file, dependencies: [gateway, cmocka]), suite: 'unit', timeout: 300)
endforeach
