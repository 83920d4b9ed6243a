# The measure and its report, which tests link too.
mcx_entry_dep = declare_dependency(
  link_with: static_library('mcx-late-entry',
    'html-report.c',
    'joiners.c',
    'measurement.c',
    dependencies: [mcx_srtp_dep, mcx_capture_dep],
  ),
  dependencies: [mcx_srtp_dep, mcx_capture_dep],
)
