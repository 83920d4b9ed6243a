mcx_public_include = include_directories('include')
mcx_includes = [mcx_public_include, include_directories('.')]
mcx_headers = files(
  'include/mcx/mcx-error.h',
  'include/mcx/mcx-key.h',
  'include/mcx/mcx-keyring.h',
  'include/mcx/mcx-sdp.h',
  'include/mcx/mcx.h',
)

subdir('base')

mcx_sources = []
subdir('crypto')
subdir('identity')
subdir('mikey')
subdir('keyring')
subdir('issuer')

# The tools and tests link the library's objects, so that nothing is exported
# for their sake alone.
mcx_static_deps = [mcx_base_dep, crypto_dep, xml_dep]
mcx_static = static_library('mcx-internal', mcx_sources,
  dependencies: mcx_static_deps,
)
mcx_static_dep = declare_dependency(
  link_with: mcx_static,
  dependencies: mcx_static_deps,
)

configure_file(input: 'libmcx.map.in', output: 'libmcx.map',
  configuration: {'VERSION': meson.project_version()},
)
libmcx_map = meson.current_build_dir() / 'libmcx.map'

libmcx = shared_library('mcx-1.0',
  link_whole: mcx_static,
  dependencies: mcx_static_deps,
  link_args: [
    '-Wl,--version-script=' + libmcx_map,
    # Its GTypes stay registered, so it must stay loaded.
    '-Wl,-z,nodelete',
  ],
  link_depends: libmcx_map,
  version: '0.0.0',
  install: true,
)
mcx_dep = declare_dependency(
  link_with: libmcx,
  include_directories: mcx_public_include,
  dependencies: glib_dep,
  variables: {'pluginsdir': meson.project_build_root() / 'gst'},
)
meson.override_dependency('mcx-1.0', mcx_dep)

install_headers(mcx_headers, subdir: 'mcx-1.0/mcx')
import('pkgconfig').generate(libmcx,
  description: 'MIKEY-SAKKE keys for 3GPP mission-critical media security',
  subdirs: 'mcx-1.0',
  requires: glib_dep,
  variables: {'pluginsdir': '${libdir}/gstreamer-1.0'},
)

if build_provision
  subdir('provision')
endif
subdir('introspection')
