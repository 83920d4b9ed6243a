provision_headers = files(
  '../include/mcx/provision/mcx-kms-client.h',
  '../include/mcx/provision/mcx-login.h',
  '../include/mcx/provision/mcx-xml.h',
  '../include/mcx/provision/provision.h',
)

provision_sources = files(
  'http.c',
  'kms/client.c',
  'kms/exchange.c',
  'kms/extension.c',
  'kms/fetch.c',
  'kms/import.c',
  'kms/key-file.c',
  'kms/protocol.c',
  'kms/update-store.c',
  'kms/update-validate.c',
  'login/grant.c',
  'login/json.c',
  'login/jwt.c',
  'login/login.c',
  'login/provider.c',
  'login/token-file.c',
  'login/tokens.c',
  'xml/backend.c',
  'xml/encryption.c',
  'xml/protect.c',
  'xml/signature-profile.c',
  'xml/signature.c',
  'xml/tree.c',
  'xml/xpk.c',
)

provision_static_deps = [mcx_base_dep, crypto_dep, xml_dep, provision_deps]
provision_static = static_library('mcx-provision-internal', provision_sources,
  dependencies: provision_static_deps,
)
provision_static_dep = declare_dependency(
  link_with: provision_static,
  dependencies: [provision_static_deps, mcx_static_dep],
)

provision_map = meson.current_source_dir() / 'libmcx-provision.map'
libmcx_provision = shared_library('mcx-provision-1.0',
  link_whole: provision_static,
  dependencies: [provision_static_deps, mcx_dep],
  link_args: ['-Wl,--version-script=' + provision_map, '-Wl,-z,nodelete'],
  link_depends: provision_map,
  version: '0.0.0',
  install: true,
  # Under any prefix, the libmcx of the same build: they share private symbols.
  install_rpath: '$ORIGIN',
)
mcx_provision_dep = declare_dependency(
  link_with: libmcx_provision,
  dependencies: [mcx_dep, gio_dep],
)
meson.override_dependency('mcx-provision-1.0', mcx_provision_dep)

install_headers(provision_headers, subdir: 'mcx-1.0/mcx/provision')
import('pkgconfig').generate(libmcx_provision,
  description: 'KMS client, login and XML protection for 3GPP mission-critical security',
  subdirs: 'mcx-1.0',
  requires: [libmcx, gio_dep],
)
