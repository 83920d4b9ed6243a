subdir('srtp')

# The elements are compiled once. The plugin links them with the shared libmcx,
# and tests and tools with the static one.
gstmcx_elements_deps = [gst_dep, mcx_srtp_dep]
gstmcx_elements = static_library('gstmcx-elements',
  'caps.c',
  'context.c',
  'decoder-diagnosis.c',
  'decoder-drops.c',
  'decoder-flow.c',
  'decoder-hold.c',
  'decoder-pads.c',
  'decoder.c',
  'element.c',
  'encoder-ledger.c',
  'encoder-offer.c',
  'encoder-pads.c',
  'encoder.c',
  'intake.c',
  'keys.c',
  'location.c',
  'packet.c',
  'pad.c',
  'properties.c',
  'property-specs.c',
  'report.c',
  'rtcp-mux.c',
  'throttle.c',
  'watch.c',
  dependencies: gstmcx_elements_deps,
  pic: true,
)
gstmcx_static_dep = declare_dependency(
  link_with: gstmcx_elements,
  dependencies: [gstmcx_elements_deps, mcx_static_dep],
)

gstmcx_plugin = shared_library('gstmcx',
  'plugin.c',
  link_with: gstmcx_elements,
  dependencies: [gstmcx_elements_deps, mcx_dep],
  # Never unloaded: libsrtp may hold our cipher, and cannot give it back.
  link_args: ['-Wl,--exclude-libs,ALL', '-Wl,-z,nodelete'],
  install: true,
  install_dir: get_option('libdir') / 'gstreamer-1.0',
  # Under any prefix, the libmcx of the same build: they share private symbols.
  install_rpath: '$ORIGIN/..',
)
meson.add_devenv({'GST_PLUGIN_PATH': meson.current_build_dir()}, method: 'prepend')
