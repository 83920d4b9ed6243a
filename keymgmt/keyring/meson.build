mcx_sources += files(
  'enums.c',
)
