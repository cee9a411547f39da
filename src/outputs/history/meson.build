sources += files(
  'counters.c',
  'delivery.c',
  'follower.c',
  'history.c',
  'storing.c',
  'tracks.c',
)
