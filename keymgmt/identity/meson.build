mcx_sources += files(
  'certificate.c',
  'fields.c',
  'identity.c',
  'key-set.c',
  'lab-kms.c',
  'loader.c',
  'sources.c',
  'xml-parse.c',
  'xml.c',
)
