# `meson test --benchmark -v` runs these, one at a time. They print figures and
# judge none; docs/performance.md explains them.
bench_timing_dep = declare_dependency(
  link_with: static_library('bench-timing', 'timing.c', dependencies: glib_dep),
  dependencies: glib_dep,
)
