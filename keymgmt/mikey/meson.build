mcx_sources += files(
  'container-base64.c',
  'container.c',
  'envelope.c',
  'key-data.c',
  'message.c',
  'notes.c',
  'numbers.c',
  'parameters.c',
  'payload.c',
  'policy.c',
  'uri.c',
)
