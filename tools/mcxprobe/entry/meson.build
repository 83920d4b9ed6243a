# mcxprobe late-entry: the measure, which tests link too, and the command.
entry_measure = files(
  'cause.c',
  'chart.c',
  'joiners.c',
  'page.c',
  'subject.c',
  'survey.c',
  'tally.c',
  'terms.c',
  'track.c',
)
mcx_entry_dep = declare_dependency(
  link_with: static_library('mcx-entry', entry_measure,
    dependencies: [mcx_srtp_dep, mcx_capture_dep],
  ),
  dependencies: [mcx_srtp_dep, mcx_capture_dep],
)
entry_sources = files('command.c', 'listen.c', 'print.c')
