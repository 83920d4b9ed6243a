# Built as an integrator would build it: on the public headers and the shared library.
console_deps = [
  dependency('gio-2.0', required: get_option('examples')),
  dependency('ncursesw', required: get_option('examples')),
]
if console_deps[0].found() and console_deps[1].found()
  dispatcher_console = executable('mcx-dispatcher-console',
    'dispatcher-console/config.c',
    'dispatcher-console/console.c',
    'dispatcher-console/group.c',
    'dispatcher-console/headless.c',
    'dispatcher-console/main.c',
    'dispatcher-console/output.c',
    'dispatcher-console/settings.c',
    'dispatcher-console/talk.c',
    'dispatcher-console/text.c',
    'dispatcher-console/view.c',
    dependencies: [mcx_dep, gst_dep, console_deps],
  )
endif
