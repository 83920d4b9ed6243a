mcx_sources += files(
  'key-data.c',
)
