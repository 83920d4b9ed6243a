# Scripts that use the tools as a user would; each is NAME.sh, on support/tap.sh,
# and may be in further suites.
tool_tests = {
  'mcxkey-check': ['long'],
  'mcxkey-cli': ['long'],
  'mcxkey-create': ['long'],
  'mcxkey-forms': ['long'],
  'mcxkey-open': [],
  'mcxkey-resend': ['long'],
  'mcxprobe-decrypt': [],
  'mcxprobe-talk': ['long'],
  'mcxprobe-late-entry': ['long'],
  'demo': ['long'],
  'docs': ['long'],
  'manual': ['long'],
  'no-abort': [],
  'watch-launch': [],
}

foreach name, suites : tool_tests
  test(name, find_program('bash'), args: files(name + '.sh'),
    suite: ['tools'] + suites, protocol: 'tap', env: test_env, timeout: 300,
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
    suite: 'tools', protocol: 'tap', env: test_env, timeout: 600,
  )
endif
