# Scripts that use the tools as a user would; each is NAME.sh, on support/tap.sh.
tool_tests = [
  'mcxkey-check',
  'mcxkey-cli',
  'mcxkey-create',
  'mcxkey-forms',
  'mcxkey-open',
  'mcxkey-resend',
  'mcxprobe-decrypt',
  'mcxprobe-talk',
  'mcxprobe-late-entry',
  'demo',
  'docs',
  'manual',
  'no-abort',
  'watch-launch',
]

foreach name : tool_tests
  test(name, find_program('bash'), args: files(name + '.sh'),
    suite: 'tools', protocol: 'tap', env: test_env, timeout: 300, priority: slow,
  )
endforeach

test('check-rules',
  executable('test-check-rules', 'check-rules.c',
    link_with: mcxkey_commands,
    dependencies: [mcxkey_deps, test_support_dep],
  ),
  suite: 'tools', protocol: 'tap', env: test_env, timeout: 300,
)

if is_variable('dispatcher_console')
  test('dispatcher-console', find_program('bash'), args: files('dispatcher-console.sh'),
    depends: dispatcher_console,
    suite: 'tools', protocol: 'tap', env: test_env, timeout: 600, priority: slow,
  )
endif
