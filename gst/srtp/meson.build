# The packet engine. Whoever links it brings libmcx: the plugin the shared
# library, tools and tests the static one.
mcx_srtp_deps = [
  declare_dependency(include_directories: include_directories('..')),
  mcx_base_dep,
  crypto_dep,
  srtp_dep,
  dependency('dl'),
]
mcx_srtp = static_library('mcx-srtp',
  'cipher.c',
  'ledger/ledger-file.c',
  'ledger/ledger-page.c',
  'ledger/ledger.c',
  'openssl-gcm.c',
  'packet.c',
  'receive/diagnosis.c',
  'receive/hold.c',
  'receive/receiver.c',
  'receive/roc.c',
  'receive/tag-check.c',
  'receive/talkers.c',
  'replay.c',
  'send/indexes.c',
  'send/sender.c',
  'streams.c',
  dependencies: mcx_srtp_deps,
  pic: true,
)
mcx_srtp_dep = declare_dependency(
  link_with: mcx_srtp,
  dependencies: mcx_srtp_deps,
)
