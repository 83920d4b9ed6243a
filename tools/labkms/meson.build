# The lab KMS. The tests link its core, and mcxkey its commands as well.
mcx_lab_kms_dep = declare_dependency(
  link_with: static_library('mcx-lab-kms',
    'kms-crypto.c',
    'lab-kms.c',
    dependencies: mcx_static_dep,
  ),
  include_directories: tools_include,
  dependencies: mcx_static_dep,
)

lab_kms_commands = files('kms-init.c', 'kms-issue.c')
if build_provision
  lab_kms_commands += files(
    'http-server.c',
    'serve/access-token.c',
    'serve/kms-serve.c',
    'serve/lab-extension.c',
    'serve/service.c',
  )
endif
