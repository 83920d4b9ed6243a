project('gst-mcx', 'c',
  version: '1.0.0',
  license: 'LGPL-2.1-or-later',
  meson_version: '>= 1.0',
  default_options: ['c_std=gnu11', 'warning_level=2', 'buildtype=debugoptimized'],
)

cc = meson.get_compiler('c')

add_project_arguments(
  '-D_GNU_SOURCE',
  '-DMCX_VERSION="@0@"'.format(meson.project_version()),
  '-DGLIB_VERSION_MIN_REQUIRED=GLIB_VERSION_2_74',
  '-DGLIB_VERSION_MAX_ALLOWED=GLIB_VERSION_2_74',
  cc.get_supported_arguments(
    '-fvisibility=hidden',
    '-fstack-protector-strong',
    '-Wformat-security',
    '-Wmissing-prototypes',
    '-Wshadow',
    '-Wvla',
    '-Wwrite-strings',
    # Callbacks take what GLib passes, and tables leave trailing fields zero.
    '-Wno-unused-parameter',
    '-Wno-missing-field-initializers',
  ),
  language: 'c',
)

if get_option('fuzz')
  add_project_arguments('-fsanitize=fuzzer-no-link', language: 'c')
endif

glib_dep = dependency('gobject-2.0', version: '>= 2.74')
crypto_dep = dependency('libcrypto', version: '>= 3.0')
xml_dep = dependency('libxml-2.0')
srtp_dep = dependency('libsrtp2', version: '>= 2.5.0')
gst_dep = dependency('gstreamer-1.0', version: '>= 1.22')

# A project that embeds this one gets the tools only where it asks for them.
tools_option = get_option('tools').disable_auto_if(meson.is_subproject())
pcap_dep = dependency('libpcap', version: '>= 1.10', required: tools_option)
build_tools = pcap_dep.found()

# Likewise libmcx-provision. Only mcxkey serves HTTP.
provision_option = get_option('provision').disable_auto_if(meson.is_subproject())
gio_dep = dependency('gio-2.0', required: provision_option)
provision_deps = [
  gio_dep,
  dependency('cjose', version: '>= 0.6.2', required: provision_option),
  dependency('jansson', required: provision_option),
  # An older one lets TLS raise SIGPIPE.
  dependency('libcurl', version: '>= 7.87', required: provision_option),
  dependency('xmlsec1-openssl', version: '>= 1.2.37', required: provision_option),
]
http_server_deps = not build_tools ? [] : [
  dependency('gnutls', required: provision_option),
  dependency('libmicrohttpd', version: '>= 0.9.75', required: provision_option),
]
build_provision = true
foreach needed : provision_deps + http_server_deps
  build_provision = build_provision and needed.found()
endforeach

# Whatever the tests cannot be built without is looked for here, so that a plain
# build goes on without them.
tests_option = get_option('tests').require(build_tools and build_provision,
  error_message: 'the tests need the tools and provisioning',
)
build_tests = not meson.is_subproject() and tests_option.allowed()
if build_tests
  gst_check_dep = dependency('gstreamer-check-1.0', required: tests_option)
  gst_sdp_dep = dependency('gstreamer-sdp-1.0', required: tests_option)
  json_dep = dependency('json-glib-1.0', required: tests_option)
  build_tests = gst_check_dep.found() and gst_sdp_dep.found() and json_dep.found()
endif

subdir('keymgmt')
subdir('gst')
if build_tools
  subdir('tools')
endif
if get_option('examples').allowed() and not meson.is_subproject()
  subdir('examples')
endif
if build_tests
  subdir('tests')
endif

summary({'tools': build_tools, 'provision': build_provision, 'tests': build_tests}, bool_yn: true)
