test_support = static_library('test-support',
  'data.c',
  'documents.c',
  'lab.c',
  'lab-messages.c',
  'ring.c',
  'packet-case.c',
  dependencies: [mcx_static_dep, json_dep],
)
test_support_dep = declare_dependency(
  link_with: test_support,
  include_directories: include_directories('..'),
  dependencies: [mcx_static_dep, json_dep],
)
