test_support = static_library('test-support',
  'data.c',
  'documents.c',
  'lab.c',
  'lab-messages.c',
  'ring.c',
  'packet-case.c',
  'rewrite.c',
  'wiretap.c',
  dependencies: [mcx_lab_kms_dep, json_dep],
)
test_support_dep = declare_dependency(
  link_with: test_support,
  include_directories: include_directories('..'),
  dependencies: [mcx_lab_kms_dep, json_dep],
)

# For tests of the packet engine.
test_call_dep = declare_dependency(
  link_with: static_library('test-call', 'call.c',
    dependencies: [mcx_srtp_dep, test_support_dep],
  ),
  dependencies: [mcx_srtp_dep, test_support_dep],
)
