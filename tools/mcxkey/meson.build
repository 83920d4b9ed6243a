mcxkey_deps = [mcx_cli_dep, mcx_lab_kms_dep]
mcxkey_provision_sources = []
if build_provision
  subdir('provision')
endif

mcxkey_commands = static_library('mcxkey-commands',
  'create.c',
  'derive.c',
  'forward-revoke.c',
  'inspect/check.c',
  'inspect/conformance-clear.c',
  'inspect/conformance-protected.c',
  'inspect/conformance.c',
  'inspect/describe.c',
  'inspect/inspect.c',
  'mcxkey.c',
  'open-command.c',
  'read-messages.c',
  'write-messages.c',
  lab_kms_commands,
  mcxkey_provision_sources,
  dependencies: mcxkey_deps,
)

mcxkey = executable('mcxkey', mcx_cli_main,
  link_whole: mcxkey_commands,
  dependencies: mcxkey_deps,
  install: true,
)

foreach name, document : mcx_cli_documents
  custom_target(
    command: executable('mcxkey-' + name, document['main'],
      link_whole: mcxkey_commands,
      dependencies: mcxkey_deps,
    ),
    output: 'mcxkey' + document['suffix'],
    capture: true,
    install: true,
    kwargs: document['target'],
  )
endforeach
