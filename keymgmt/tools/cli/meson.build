# What the tools share. A tool defines mcx_tool, and is linked twice: with
# mcx_cli_main into the program, and with mcx_cli_manual into a generator of its
# man page.
mcx_cli_main = files('main.c')
mcx_cli_manual = files('manual.c')

mcx_cli = static_library('mcx-cli',
  'console.c',
  'help.c',
  'input.c',
  'option.c',
  'output.c',
  'parse.c',
  'progress.c',
  'render-json.c',
  'render-text.c',
  dependencies: [mcx_static_dep, json_dep],
)
mcx_cli_dep = declare_dependency(
  link_with: mcx_cli,
  include_directories: include_directories('..'),
  dependencies: [mcx_static_dep, json_dep],
)
