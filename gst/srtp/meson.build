# The packet engine. Whoever links it brings libmcx: the plugin the shared
# library, tools and tests the static one.
mcx_srtp_deps = [mcx_base_dep, crypto_dep, srtp_dep, dependency('dl')]
mcx_srtp = static_library('mcx-srtp',
  'backend.c',
  'cipher.c',
  'diagnosis.c',
  'floor.c',
  'guess.c',
  'hold.c',
  'indexes.c',
  'ledger-file.c',
  'ledger-page.c',
  'ledger.c',
  'openssl-gcm.c',
  'packet.c',
  'past-calls.c',
  'receiver.c',
  'roster.c',
  'search.c',
  'send-key.c',
  'sender.c',
  'sieve.c',
  'streams.c',
  'verdict.c',
  'window.c',
  dependencies: mcx_srtp_deps,
  pic: true,
)
mcx_srtp_dep = declare_dependency(
  link_with: mcx_srtp,
  include_directories: include_directories('..'),
  dependencies: mcx_srtp_deps,
)
