sources += files(
  'api.c',
  'families.c',
  'history_request.c',
  'metrics.c',
  'routes.c',
  'stream.c',
  'web.c',
)

sources += embed.process(
  'page/chart.js',
  'page/condition.js',
  'page/device.js',
  'page/dom.js',
  'page/history.js',
  'page/icon.svg',
  'page/index.html',
  'page/main.js',
  'page/overview.js',
  'page/plot.js',
  'page/style.css',
  'page/trips.js',
  'page/words.js',
)
