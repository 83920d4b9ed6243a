# Stateless helpers, linked into both the library and the plugin.
mcx_base = static_library('mcx-base',
  'error.c',
  'file.c',
  'folder.c',
  'secret.c',
  'text-reader.c',
  'text.c',
  'writer.c',
  include_directories: mcx_includes,
  dependencies: glib_dep,
)
mcx_base_dep = declare_dependency(
  link_with: mcx_base,
  include_directories: mcx_includes,
  dependencies: glib_dep,
)
