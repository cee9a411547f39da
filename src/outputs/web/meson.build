sources += files(
  'api.c',
  'curves.c',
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
  'page/curves.js',
  'page/device.js',
  'page/diagram.js',
  'page/dom.js',
  'page/findings.js',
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
