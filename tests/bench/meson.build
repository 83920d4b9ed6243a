# `meson test --benchmark -v` runs these, one at a time. They print figures and
# judge none; docs/performance.md explains them.
bench_timing_dep = declare_dependency(
  link_with: static_library('bench-timing', 'timing.c', dependencies: glib_dep),
  dependencies: glib_dep,
)

if have_wolf
  bench_keys = executable('bench-keys', 'keys.c', 'keys-lab.c',
    dependencies: [bench_timing_dep, test_call_dep, wolf_dep],
  )
  bench_cold_start = executable('bench-cold-start', 'cold-start.c',
    dependencies: [mcx_srtp_dep, mcx_static_dep],
  )
  foreach name, env : {
    'keys': [],
    'keys-adx': ['MCX_FIELD=adx'],
    'keys-portable': ['MCX_FIELD=portable'],
  }
    benchmark(name, bench_keys, args: [mcxkey, bench_cold_start], env: env, timeout: 600)
  endforeach
endif

benchmark('field',
  executable('bench-field', 'field.c', dependencies: [mcx_static_dep, bench_timing_dep]),
  timeout: 300,
)
if cc.has_function('mallinfo2')
  benchmark('packets',
    executable('bench-packets', 'packets.c', 'lanes.c', 'pump.c',
      dependencies: [bench_timing_dep, gstmcx_static_dep, test_call_dep],
    ),
    env: test_env, timeout: 600,
  )
endif
