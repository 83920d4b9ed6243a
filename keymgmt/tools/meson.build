subdir('cli')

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
  dependencies: mcx_cli_dep,
)

mcxkey = executable('mcxkey', mcx_cli_main,
  link_whole: mcxkey_commands,
  dependencies: mcx_cli_dep,
  install: true,
)

# The man page comes from the same tables as --help.
if meson.can_run_host_binaries()
  custom_target('mcxkey.1',
    command: executable('mcxkey-manual', mcx_cli_manual,
      link_whole: mcxkey_commands,
      dependencies: mcx_cli_dep,
    ),
    output: 'mcxkey.1',
    capture: true,
    install: true,
    install_dir: get_option('mandir') / 'man1',
  )
endif
