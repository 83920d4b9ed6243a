test('limits',
  executable('test-limits', 'elements.c', 'identities.c', 'main.c', 'messages.c',
    link_with: mcxkey_commands,
    dependencies: [test_support_dep, gstmcx_static_dep, mcx_cli_dep],
  ),
  suite: 'limits', protocol: 'tap', env: test_env, timeout: 300, priority: slow,
)

test('hostile-input', find_program('bash'), args: files('hostile-input.sh'),
  suite: 'limits', protocol: 'tap', env: test_env, timeout: 300,
)
