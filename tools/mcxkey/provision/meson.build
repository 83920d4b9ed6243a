# The commands that stand on libmcx-provision.
mcxkey_provision_sources = files(
  'login-browser.c',
  'login-redirect.c',
  'login.c',
  'provision.c',
  'server-tls.c',
  'server.c',
  'xml-job.c',
  'xml.c',
)
mcxkey_deps += declare_dependency(
  compile_args: '-DMCX_HAVE_PROVISION',
  dependencies: [provision_static_dep, http_server_deps],
)
