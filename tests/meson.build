# Every test prints TAP, so that tests/run.sh can count single cases.
test_env = environment({
  'G_DEBUG': 'fatal-warnings',
  'GST_REGISTRY': meson.current_build_dir() / 'registry.bin',
  'MCX_SOURCE_DIR': meson.project_source_root(),
  'MCX_BUILD_DIR': meson.project_build_root(),
})

subdir('support')
subdir('unit')
subdir('elements')
subdir('tools')
subdir('interop')
