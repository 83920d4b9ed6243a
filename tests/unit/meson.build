# Each program, and what it links beside the library.
unit_tests = {
  'annex-d': [],
  'base': [],
  'container': [],
  'choice': [],
  'curve': [],
  'eccsi': [],
  'field': [],
  'foreign': [declare_dependency(sources: ['foreign-gms.c', 'foreign-kms.c'])],
  'hold': [test_call_dep],
  'identity': [],
  'kdf': [],
  'message': [],
  'message-variants': [],
  'message-vectors': [],
  'open': [],
  'keyring': [],
  'keystream': [test_call_dep],
  'keystream-kill': [test_call_dep],
  'lab-kms': [],
  'lazy': [],
  'ledger': [
    mcx_srtp_dep,
    declare_dependency(link_args: '-Wl,--wrap=fsync,--wrap=write'),
  ],
  'life-cycle': [],
  'packet-cases': [test_call_dep],
  'primitives': [],
  'receiver': [test_call_dep],
  'sakke': [],
  'sakke-stack': [dependency('threads')],
  'sakke-tables': [],
  'sdp': [dependency('gstreamer-sdp-1.0')],
  'seal': [],
  'sender': [test_call_dep],
  'streams': [test_call_dep],
  'impostors': [],
  'talkers': [test_call_dep],
  'xml': [],
  'throttle': [gstmcx_static_dep],
}

foreach name, dependencies : unit_tests
  test(name,
    executable('test-' + name, name + '.c', dependencies: [test_support_dep, dependencies]),
    suite: 'unit', protocol: 'tap', env: test_env, timeout: 300,
  )
endforeach

# It counts libsrtp's sessions.
crowd = executable('test-crowd', 'crowd.c', dependencies: test_call_dep,
  link_args: '-Wl,--wrap=srtp_create',
)
test('crowd', crowd, suite: 'unit', protocol: 'tap', env: test_env, timeout: 300)
benchmark('crowd', crowd, args: ['-m', 'slow'], protocol: 'tap', env: test_env, timeout: 600)
