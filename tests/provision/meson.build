# Programs on the library's objects; each is NAME.c.
provision_programs = [
  'xml-content',
  'jwt',
  'token-file',
  'key-file',
  'xml-key-wrap',
  'xml-signature',
]

# Scripts that use mcxkey as a user would; each is NAME.sh.
provision_scripts = [
  'xml',
  'client',
  'client-examples',
  'client-import',
  'client-trk',
  'end-to-end',
  'http',
  'login',
  'login-faults',
  'security-gateway',
  'serve',
  'serve-trk',
]

executable('kms-client-call', 'kms-client-call.c', dependencies: mcx_provision_dep)
shared_module('disk-faults', 'disk-faults.c', override_options: ['b_sanitize=none'])
executable('http-send', 'http-send.c', dependencies: provision_static_dep)
executable('xml-wrap', 'xml-wrap.c', dependencies: provision_static_dep)
executable('login-app', 'login-app.c', dependencies: mcx_provision_dep)

foreach name : provision_programs
  test('provision-' + name,
    executable('test-' + name, name + '.c', dependencies: [provision_static_dep, test_support_dep]),
    suite: 'provision', protocol: 'tap', env: test_env, timeout: 300,
  )
endforeach

test('provision-xml-process',
  executable('test-xml-process', 'xml-process.c', tsan_glib,
    dependencies: [provision_static_dep, test_support_dep], export_dynamic: tsan_glib != [],
  ),
  suite: ['provision', 'threads'], protocol: 'tap', env: test_env, timeout: 300,
)

foreach name : provision_scripts
  test('provision-' + name, find_program('bash'), args: files(name + '.sh'),
    suite: 'provision', protocol: 'tap', env: test_env, timeout: 300, priority: slow,
  )
endforeach

# Those that test parts of mcxkey itself.
foreach name : ['serve-checks', 'server']
  test('provision-' + name,
    executable('test-' + name, name + '.c',
      link_with: mcxkey_commands,
      dependencies: [mcxkey_deps, test_support_dep],
    ),
    suite: 'provision', protocol: 'tap', env: test_env, timeout: 300,
  )
endforeach
