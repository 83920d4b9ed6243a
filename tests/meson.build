# The tests see only these of GStreamer's own plugins. That keeps the registry
# scan short, and an installed copy of our plugin out.
stock_plugins = [
  'amrwbdec',
  'app',
  'audioconvert',
  'audiomixer',
  'audioresample',
  'audiotestsrc',
  'coreelements',
  'multifile',
  'opus',
  'pcapparse',
  'rtp',
  'rtpmanager',
  'srtp',
  'udp',
  'voamrwbenc',
  'wavenc',
  'wavparse',
]
stock_plugin_dir = meson.current_build_dir() / 'stock-plugins'
run_command('mkdir', '-p', stock_plugin_dir, check: true)
foreach name : stock_plugins
  run_command('ln', '-sf',
    gst_dep.get_variable('pluginsdir') / 'libgst@0@.so'.format(name), stock_plugin_dir,
    check: true,
  )
endforeach

# Every test prints TAP, so that tests/run.sh can count single cases. Programs
# link the elements; support/tap.sh puts the plugin on the path of scripts.
test_env = environment({
  'G_DEBUG': 'fatal-warnings',
  'GST_PLUGIN_PATH': '',
  'GST_PLUGIN_SYSTEM_PATH': stock_plugin_dir,
  'GST_REGISTRY': meson.current_build_dir() / 'registry.bin',
  'MCX_SOURCE_DIR': meson.project_source_root(),
  'MCX_BUILD_DIR': meson.project_build_root(),
  'XDG_STATE_HOME': meson.current_build_dir() / 'state',
})

sanitized = get_option('b_sanitize') != 'none'
if sanitized
  # GLib's own allocator would hide leaks and overruns, and fake races.
  test_env.set('G_SLICE', 'always-malloc')
  test_env.set('CK_TIMEOUT_MULTIPLIER', '4')
endif
if get_option('b_sanitize').contains('address')
  test_env.set('ASAN_OPTIONS', 'detect_leaks=1:abort_on_error=1')
  test_env.set('MCX_ASAN_RUNTIME',
    run_command(cc.cmd_array(), '-print-file-name=libasan.so', check: true).stdout().strip(),
  )
endif
# An abort, because status 1 could pass for a refusal that a test expects.
test_env.set('UBSAN_OPTIONS', 'halt_on_error=1:abort_on_error=1:print_stacktrace=1')

# Under ASan the field's vector code is several times slower than its assembly.
# No address in it depends on the data, so the tests of the arithmetic show the
# sanitizers all of it, and the others need not wait.
arithmetic_env = test_env
if get_option('b_sanitize').contains('address') and run_command(
    'grep', '-qsw', 'avx512ifma', '/proc/cpuinfo', check: false).returncode() == 0
  test_env.set('MCX_FIELD', 'adx')
endif

# The tests that are about packets run once more, on the other cipher.
openssl_env = test_env
openssl_env.set('MCX_SRTP_CIPHER', 'openssl')

# The suite `threads` also runs under ThreadSanitizer (.ci/run).
tsan_glib = get_option('b_sanitize') == 'thread' ? files('elements/tsan-glib.c') : []

# The priority of tests that take long, mainly scripts that start the tools many
# times. They start first, so that none of them is left to run alone.
slow = 1

subdir('support')
subdir('unit')
subdir('elements')
subdir('tools')
subdir('provision')
subdir('install')
subdir('api')
subdir('interop')
subdir('secrets')
subdir('fuzz')
subdir('limits')
if not sanitized
  subdir('bench')
endif
