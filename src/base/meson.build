sources += files(
  'address.c',
  'clock.c',
  'csv.c',
  'decimal.c',
  'error.c',
  'file.c',
  'json.c',
  'log.c',
  'memory.c',
  'queue.c',
  'random.c',
  'text.c',
  'worker.c',
  'year2038.c',
)

# Nothing of ours calls into year2038.c, so the linker must be told to take it.
if cc.sizeof('long') == 4
  dependencies += declare_dependency(link_args: '-Wl,--undefined=fstat64')
endif
