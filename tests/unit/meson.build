# Each program, and what it links beside the library.
unit_tests = {
  'annex-d': [],
  'base': [],
  'identity': [],
  'lab-kms': [],
  'xml': [],
  'curve': [],
  'eccsi': [],
  'field': [],
  'kdf': [],
  'primitives': [],
  'choice': [],
  'keyring': [],
  'life-cycle': [],
  'sakke': [],
  'sakke-stack': [dependency('threads')],
}

foreach name, dependencies : unit_tests
  test(name,
    executable('test-' + name, name + '.c', dependencies: [test_support_dep, dependencies]),
    suite: 'unit', protocol: 'tap', env: test_env, timeout: 300,
  )
endforeach
