mcx_sources += files(
  'issued-keys.c',
  'issuer.c',
  'key-search.c',
  'recipients.c',
)
