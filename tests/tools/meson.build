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
  test('console-mixer',
    executable('test-console-mixer', 'console-mixer.c',
      objects: dispatcher_console.extract_objects('dispatcher-console/group.c'),
      include_directories: include_directories('../../examples'),
      dependencies: [element_support_dep, console_deps[0]],
    ),
    suite: 'tools', protocol: 'tap', env: test_env, timeout: 300,
  )
  test('dispatcher-console', find_program('bash'), args: files('dispatcher-console.sh'),
    depends: dispatcher_console,
    suite: 'tools', protocol: 'tap', env: test_env, timeout: 600, priority: slow,
  )
endif
