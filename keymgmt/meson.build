mcx_public_include = include_directories('include')
mcx_includes = [mcx_public_include, include_directories('.')]

subdir('base')

mcx_sources = []
subdir('crypto')
subdir('identity')
subdir('mikey')
subdir('keyring')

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

subdir('tools')
