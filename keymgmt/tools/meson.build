subdir('cli')

mcxkey_deps = [mcx_cli_dep]
mcxkey_provision_sources = []
if build_provision
  subdir('provision')
endif

mcxkey_commands = static_library('mcxkey-commands',
  'check.c',
  'check-header.c',
  'check-payloads.c',
  'check-protected.c',
  'check-table.c',
  'create.c',
  'derive.c',
  'describe-header.c',
  'describe-parameters.c',
  'describe-payload.c',
  'format.c',
  'guk-ids.c',
  'inbox.c',
  'inspect.c',
  'issued.c',
  'kms-init.c',
  'kms-issue.c',
  'mcxkey.c',
  'open.c',
  'origin.c',
  'outbox.c',
  'recipients.c',
  'resend.c',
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
