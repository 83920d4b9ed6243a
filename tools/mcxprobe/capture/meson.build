# Capture files, and the layers between a frame and its UDP payload.
mcx_capture = static_library('mcx-capture',
  'capture-reader.c',
  'capture-writer.c',
  'dissect.c',
  'endpoint.c',
  'fragments.c',
  'frame-copy.c',
  'link.c',
  'output.c',
  'rebuild.c',
  'route.c',
  include_directories: tools_include,
  dependencies: [pcap_dep, mcx_base_dep],
)
mcx_capture_dep = declare_dependency(
  link_with: mcx_capture,
  include_directories: tools_include,
  dependencies: [pcap_dep, mcx_base_dep],
)
