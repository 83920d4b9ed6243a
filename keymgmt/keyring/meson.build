mcx_sources += files(
  'choice.c',
  'enums.c',
  'identities.c',
  'intake.c',
  'key.c',
  'keyring.c',
  'offer.c',
  'scope.c',
  'store.c',
  'trust.c',
)
