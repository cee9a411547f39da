sources += files(
  'exchange.c',
  'line.c',
  'serial.c',
  'tcp.c',
  'transaction.c',
)
