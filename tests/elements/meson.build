element_support_deps = [
  test_support_dep,
  gstmcx_static_dep,
  gst_check_dep,
]
element_support_dep = declare_dependency(
  link_with: static_library('element-support',
    'call.c',
    'member.c',
    'rig-reports.c',
    'rig.c',
    'suite.c',
    dependencies: element_support_deps,
  ),
  dependencies: element_support_deps,
)

# gst-check programs; each is NAME.c, on suite.h and rig.h.
element_tests = [
  'diagnosis',
  'errors',
  'keying',
  'life-cycle',
  'late-key',
  'mcxkeydec',
  'mcxkeyenc',
  'private-call',
  'rtcp',
  'rtpbin',
  'silence',
  'streaming',
  'trust',
  'vectors',
  'vendor-keys',
  'waiting',
  'watch-files',
]

foreach name : element_tests
  program = executable('test-' + name, name + '.c', dependencies: element_support_dep)
  test(name, program, suite: 'elements', protocol: 'tap', env: test_env, timeout: 300)
  if name in ['rtcp', 'vectors']
    test(name + '-openssl', program,
      suite: 'elements', protocol: 'tap', env: openssl_env, timeout: 300,
    )
  endif
endforeach

if get_option('b_sanitize') == 'none' and cc.has_function('__libc_malloc')
  allocation_env = openssl_env
  allocation_env.set('G_SLICE', 'always-malloc')
  test('allocation',
    executable('test-allocation', 'allocation.c', dependencies: element_support_dep,
      export_dynamic: true,
    ),
    suite: 'elements', protocol: 'tap', env: allocation_env, timeout: 300,
  )
endif

flood = executable('test-flood', 'flood.c', dependencies: element_support_dep)
test('flood', flood, suite: 'elements', protocol: 'tap', env: test_env, timeout: 300)
benchmark('flood', flood, args: 'full', protocol: 'tap', env: test_env, timeout: 1800)

test('rules',
  executable('test-rules', 'rules.c', 'rules-model.c', 'rules-oracle.c', 'rules-run.c',
    dependencies: element_support_dep,
  ),
  suite: 'elements', protocol: 'tap', env: test_env, timeout: 300,
)

# It counts pairings, and holds a thread inside one.
test('sharing',
  executable('test-sharing', 'sharing.c', dependencies: element_support_dep,
    link_args: '-Wl,--wrap=mcx_sakke_decapsulate',
  ),
  suite: 'elements', protocol: 'tap', env: test_env, timeout: 300,
)

foreach name, sources : {'stress': ['stress-lane.c', 'stress-traffic.c'], 'threads': [], 'watch': []}
  test(name,
    executable('test-' + name, name + '.c', sources, tsan_glib,
      dependencies: element_support_dep, export_dynamic: tsan_glib != [],
    ),
    suite: ['elements', 'threads'], protocol: 'tap', env: test_env, timeout: 300,
  )
endforeach
# It acts while a streaming thread waits for the disk.
test('restart',
  executable('test-restart', 'restart.c', dependencies: element_support_dep,
    link_args: '-Wl,--wrap=mcx_ledger_file_store',
  ),
  suite: 'elements', protocol: 'tap', env: test_env, timeout: 300,
)

# It includes the C blocks of the application guide.
embedding_guide = custom_target(
  input: meson.project_source_root() / 'docs/guide-application.md',
  output: 'embedding-guide.h',
  command: [find_program('awk'), '/^```/ { inside = ($0 == "```c"); next } inside', '@INPUT@'],
  capture: true,
)
test('embedding',
  executable('test-embedding', 'embedding.c', embedding_guide, dependencies: element_support_dep),
  suite: 'elements', protocol: 'tap', env: test_env, timeout: 300,
)
