mcx_sources += files(
  'certificate.c',
  'claim.c',
  'fields.c',
  'identity.c',
  'key-set.c',
  'loader-finish.c',
  'loader.c',
  'period.c',
  'sources.c',
  'xml-parse.c',
  'xml.c',
)
