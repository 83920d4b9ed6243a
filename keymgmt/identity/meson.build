mcx_sources += files(
  'certificate.c',
  'fields.c',
  'identity.c',
  'key-set.c',
  'loader.c',
  'uri.c',
  'validity.c',
  'xml.c',
)
