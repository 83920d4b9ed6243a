# What the tools share. A tool defines mcx_tool, and is linked with mcx_cli_main
# into the program, and with each of mcx_cli_documents into a generator. So the
# man page and the completion come from the same tables as --help.
mcx_cli_main = files('main.c')
mcx_cli_documents = not meson.can_run_host_binaries() ? {} : {
  'manual': {
    'main': files('manual.c'),
    'suffix': '.1',
    'target': {'install_dir': get_option('mandir') / 'man1'},
  },
  'completion': {
    'main': files('completion.c'),
    'suffix': '.bash',
    'target': {
      'input': files('completion.bash'),
      'feed': true,
      'install_dir': get_option('datadir') / 'bash-completion' / 'completions',
    },
  },
}

mcx_cli = static_library('mcx-cli',
  'command-line.c',
  'console.c',
  'help.c',
  'input.c',
  'output.c',
  'progress.c',
  dependencies: mcx_static_dep,
)
mcx_cli_dep = declare_dependency(
  link_with: mcx_cli,
  include_directories: tools_include,
  dependencies: mcx_static_dep,
)
