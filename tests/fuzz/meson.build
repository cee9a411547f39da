# Each target replays its corpus as a test. In the build of scripts/fuzz, libFuzzer drives it.
fuzzing = '-fsanitize=fuzzer-no-link' in get_option('c_args')

targets = {
  'command': [],
  'config': ['-Wl,--wrap=file_read,--wrap=file_exists,--wrap=file_identical'],
  'modbus_query': [],
  'profile': [],
  'trip_log': [],
}

foreach name, link_args : targets
  target = executable(
    'fuzz_' + name,
    [name + '.c', 'fuzz.c'] + (fuzzing ? [] : ['replay.c']),
    link_args: link_args + (fuzzing ? ['-fsanitize=fuzzer'] : []),
    dependencies: gateway,
  )
  if not fuzzing
    corpus = meson.current_source_dir() / 'corpus' / name
    test('fuzz_' + name, target, args: corpus, suite: 'fuzz', timeout: 300)
  endif
endforeach
