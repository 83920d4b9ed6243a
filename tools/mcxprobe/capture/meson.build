# Capture files, and the layers between a frame and its UDP payload.
mcx_capture = static_library('mcx-capture',
  'capture-reader.c',
  'capture-writer.c',
  'dissect.c',
  'fragments.c',
  'frame.c',
  include_directories: tools_include,
  dependencies: [pcap_dep, mcx_base_dep],
)
mcx_capture_dep = declare_dependency(
  link_with: mcx_capture,
  include_directories: tools_include,
  dependencies: [pcap_dep, mcx_base_dep],
)
