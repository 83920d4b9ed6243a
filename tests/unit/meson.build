# Each program, and what it links beside the library.
unit_tests = {
  'annex-d': [],
  'backend': [test_call_dep, declare_dependency(link_args: '-Wl,--wrap=CRYPTO_gcm128_setiv')],
  'base': [],
  'capture': [mcx_capture_dep, declare_dependency(sources: 'capture-frames.c')],
  'container': [],
  'choice': [],
  'curve': [],
  'eccsi': [],
  'field': [],
  'field-backends': [],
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
  'late-entry': [test_call_dep, mcx_entry_dep],
  'lazy': [],
  'ledger': [
    mcx_srtp_dep,
    declare_dependency(link_args: '-Wl,--wrap=fsync,--wrap=write'),
  ],
  'libcrypto': [],
  'life-cycle': [],
  'packet-cases': [test_call_dep],
  'partners': [],
  'primitives': [],
  'receiver': [test_call_dep],
  'sakke': [],
  'sakke-stack': [dependency('threads')],
  'sdp': [gst_sdp_dep],
  'seal': [],
  'sender': [test_call_dep],
  'streams': [test_call_dep],
  'impostors': [],
  'talkers': [test_call_dep],
  'xml': [],
  'throttle': [gstmcx_static_dep],
}

foreach name, dependencies : unit_tests
  program = executable('test-' + name, name + '.c', dependencies: [test_support_dep, dependencies])
  is_arithmetic = name in ['curve', 'field', 'field-backends', 'lab-kms', 'sakke', 'sakke-stack']
  test(name, program,
    suite: 'unit', protocol: 'tap', env: is_arithmetic ? arithmetic_env : test_env, timeout: 300,
  )
  if name in ['packet-cases', 'receiver', 'sender', 'streams']
    test(name + '-openssl', program, suite: 'unit', protocol: 'tap', env: openssl_env, timeout: 300)
  endif

  # The run above has the fastest back end of the field; these have the others.
  foreach backend : name in ['sakke', 'sakke-stack'] ? ['adx', 'portable'] : []
    test(name + '-' + backend, find_program('env'), args: ['MCX_FIELD=' + backend, program],
      suite: 'unit', protocol: 'tap', env: test_env, timeout: 300,
    )
  endforeach
endforeach

test('sakke-tables',
  executable('test-sakke-tables', 'sakke-tables.c', tsan_glib,
    dependencies: test_support_dep, export_dynamic: tsan_glib != [],
  ),
  suite: ['unit', 'threads'], protocol: 'tap', env: arithmetic_env, timeout: 300,
)

# It counts libsrtp's sessions.
crowd = executable('test-crowd', 'crowd.c', dependencies: test_call_dep,
  link_args: '-Wl,--wrap=srtp_create',
)
test('crowd', crowd, suite: 'unit', protocol: 'tap', env: test_env, timeout: 300)
benchmark('crowd', crowd, args: ['-m', 'slow'], protocol: 'tap', env: test_env, timeout: 600)
