# The commands that stand on libmcx-provision.
mcxkey_provision_sources = files(
  'login-command.c',
  'provision-command.c',
  'xml-command.c',
)
mcxkey_deps += declare_dependency(
  compile_args: '-DMCX_HAVE_PROVISION',
  dependencies: [provision_static_dep, http_server_deps],
)
