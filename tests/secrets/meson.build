sanitized = get_option('b_sanitize') != 'none'

test('logs',
  executable('test-logs', 'logs.c', 'known.c', 'search.c', dependencies: element_support_dep),
  suite: 'secrets', protocol: 'tap', env: test_env, timeout: 300,
)

# It takes the place of free(), as a sanitizer does.
if not sanitized and cc.has_function('__libc_free') and cc.has_function('mallinfo2')
  test('wiping',
    executable('test-wiping', 'wiping.c', 'heap.c', 'known.c',
      dependencies: element_support_dep, export_dynamic: true,
    ),
    suite: 'secrets', protocol: 'tap', env: test_env, timeout: 300,
  )
endif

valgrind = find_program('valgrind', required: get_option('tests'))
if valgrind.found()
  constant_time = executable('test-constant-time', 'constant-time.c',
    dependencies: mcx_static_dep, link_args: '-Wl,--wrap=mcx_declassify',
  )
  # Without valgrind the program skips its cases.
  test('constant-time', sanitized ? constant_time : valgrind,
    args: sanitized ? [] : ['--quiet', '--leak-check=no', constant_time],
    suite: 'secrets', protocol: 'tap', env: test_env, timeout: 300,
  )
endif
