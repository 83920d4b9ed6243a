mcx_sources += files(
  'eccsi.c',
  'kdf.c',
  'p256.c',
  'primitives.c',
)
