# The library and the plugin as an application meets them.
describers = [
  executable('describe-types', 'describe-types.c',
    include_directories: include_directories('../..'),
    dependencies: [gstmcx_static_dep, provision_static_dep],
  ),
  executable('describe-messages', 'describe-messages.c',
    include_directories: include_directories('../..'),
    dependencies: element_support_deps,
  ),
  executable('describe-mcxkey', 'describe-tool.c',
    link_whole: mcxkey_commands,
    dependencies: mcxkey_deps,
  ),
  executable('describe-mcxprobe', 'describe-tool.c',
    link_whole: mcxprobe_commands,
    dependencies: mcxprobe_deps,
  ),
]
alias_target('api-lists', describers, libmcx, libmcx_provision, mcxkey, mcxprobe)

test('interface', find_program('bash'), args: files('interface.sh'),
  depends: [describers, gstmcx_plugin, libmcx_provision, mcxkey, mcxprobe],
  suite: 'api', protocol: 'tap', env: test_env, timeout: 300, priority: slow,
)

test('layout', find_program('bash'), args: files('layout.sh'),
  suite: 'api', protocol: 'tap', env: test_env,
)

test('arguments', executable('test-arguments', 'arguments.c', dependencies: mcx_dep),
  suite: 'api', protocol: 'tap', env: test_env, timeout: 300,
)

if mcx_gir.length() > 0
  test('python', find_program('bash'), args: files('python.sh'),
    depends: [mcx_gir, gstmcx_plugin, mcxkey],
    suite: 'api', protocol: 'tap', env: test_env, timeout: 300,
  )
endif
