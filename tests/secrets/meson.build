secrets_dep = declare_dependency(
  link_with: static_library('test-known', 'known.c', dependencies: element_support_dep),
  dependencies: element_support_dep,
)

test('logs',
  executable('test-logs', 'logs.c', 'search.c', dependencies: secrets_dep),
  suite: 'secrets', protocol: 'tap', env: test_env, timeout: 300,
)

# It takes the place of free(), as a sanitizer does.
if not sanitized and cc.has_function('__libc_free') and cc.has_function('mallinfo2')
  wiping = executable('test-wiping', 'wiping.c', 'heap.c',
    dependencies: secrets_dep, export_dynamic: true,
  )
  foreach name, env : {'wiping': test_env, 'wiping-openssl': openssl_env}
    test(name, wiping, suite: 'secrets', protocol: 'tap', env: env, timeout: 300)
  endforeach
endif

valgrind = find_program('valgrind', required: get_option('tests'))
if valgrind.found()
  constant_time = executable('test-constant-time', 'constant-time.c',
    dependencies: mcx_lab_kms_dep, link_args: '-Wl,--wrap=mcx_declassify',
  )
  # Without valgrind the program skips its cases.
  test('constant-time', sanitized ? constant_time : valgrind,
    args: sanitized ? [] : ['--quiet', '--leak-check=no', constant_time],
    suite: 'secrets', protocol: 'tap', env: test_env, timeout: 300,
  )

  if not sanitized
    constant_time_field = executable('test-constant-time-field',
      'constant-time-field.c', 'constant-time-avx512.c', 'constant-time-trace.c',
      dependencies: mcx_static_dep,
      # The stand-ins pass vectors by value, within one file.
      c_args: cc.get_supported_arguments('-Wno-psabi'),
    )
    test('constant-time-field', valgrind,
      args: ['--quiet', '--leak-check=no', constant_time_field],
      suite: 'secrets', protocol: 'tap', env: test_env, timeout: 300,
    )
    test('constant-time-trace', constant_time_field,
      suite: 'secrets', protocol: 'tap', env: test_env, timeout: 300,
    )
  endif
endif
