test('stock-srtp',
  executable('test-stock-srtp', 'stock-srtp.c', dependencies: element_support_dep),
  suite: 'interop', protocol: 'tap', env: test_env, timeout: 300,
)

# Scripts that try the product on others' data; each is NAME.sh, on support/tap.sh.
interop_scripts = [
  'vendor-call',
]

foreach name : interop_scripts
  test(name, find_program('bash'), args: files(name + '.sh'),
    suite: 'interop', protocol: 'tap', env: test_env, timeout: 300,
  )
endforeach
