subdir('srtp')

# The elements are compiled once. The plugin links them with the shared libmcx,
# and tests and tools with the static one.
gstmcx_elements_deps = [gst_dep, mcx_srtp_dep]
gstmcx_elements = static_library('gstmcx-elements',
  'gstmcxelement.c',
  'gstmcxkeydec.c',
  'gstmcxkeydecchain.c',
  'gstmcxkeydecdrops.c',
  'gstmcxkeyenc.c',
  'gstmcxkeyencchain.c',
  'gstmcxkeys.c',
  'gstmcxpad.c',
  'gstmcxproperties.c',
  'gstmcxreport.c',
  dependencies: gstmcx_elements_deps,
  pic: true,
)
gstmcx_static_dep = declare_dependency(
  link_with: gstmcx_elements,
  dependencies: [gstmcx_elements_deps, mcx_static_dep],
)

gstmcx_plugin = shared_library('gstmcx',
  'gstmcx.c',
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
