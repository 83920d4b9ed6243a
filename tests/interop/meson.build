stock_srtp = executable('test-stock-srtp', 'stock-srtp.c', dependencies: element_support_dep)
foreach name, env : {'stock-srtp': test_env, 'stock-srtp-openssl': openssl_env}
  test(name, stock_srtp, suite: 'interop', protocol: 'tap', env: env, timeout: 300)
endforeach

# wolfSSL is under the GPL: nothing that is installed may depend on wolf_dep.
wolfssl_dep = dependency('wolfssl', required: false)
have_wolf = wolfssl_dep.found()
foreach feature : ['WOLFCRYPT_HAVE_SAKKE', 'WOLFCRYPT_HAVE_ECCSI']
  have_wolf = have_wolf and cc.has_header_symbol('wolfssl/options.h', feature,
    dependencies: wolfssl_dep,
  )
endforeach

if have_wolf
  wolf_dep = declare_dependency(
    link_with: static_library('test-wolf', 'wolf.c',
      dependencies: [mcx_lab_kms_dep, wolfssl_dep],
    ),
    dependencies: mcx_lab_kms_dep,
  )
  test('wolfssl', executable('test-wolfssl', 'wolfssl.c', dependencies: wolf_dep),
    suite: 'interop', protocol: 'tap', env: test_env, timeout: 300,
  )
else
  test('wolfssl', find_program('bash'),
    args: ['-c', 'echo 1..1; echo "ok 1 - wolfSSL # SKIP not installed with SAKKE and ECCSI"'],
    suite: 'interop', protocol: 'tap',
  )
endif

# Scripts that try the product on others' data; each is NAME.sh, on support/tap.sh.
interop_scripts = [
  'tshark',
  'vendor-call',
]

foreach name : interop_scripts
  test(name, find_program('bash'), args: files(name + '.sh'),
    suite: 'interop', protocol: 'tap', env: test_env, timeout: 300,
  )
endforeach
