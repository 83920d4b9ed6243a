subdir('capture')
subdir('late-entry')

mcxprobe_deps = [gst_dep, mcx_cli_dep, mcx_srtp_dep, mcx_capture_dep, mcx_entry_dep]
mcxprobe_commands = static_library('mcxprobe-commands',
  'decrypt/decrypt.c',
  'decrypt/stream-table.c',
  'late-entry/late-entry.c',
  'late-entry/listen.c',
  'mcxprobe.c',
  'probe-keys.c',
  'talk/destination.c',
  'talk/talk.c',
  'talk/test-call.c',
  'talk/voice.c',
  dependencies: mcxprobe_deps,
)

mcxprobe = executable('mcxprobe', mcx_cli_main,
  link_whole: mcxprobe_commands,
  dependencies: mcxprobe_deps,
  install: true,
)

foreach name, document : mcx_cli_documents
  custom_target(
    command: executable('mcxprobe-' + name, document['main'],
      link_whole: mcxprobe_commands,
      dependencies: mcxprobe_deps,
    ),
    output: 'mcxprobe' + document['suffix'],
    capture: true,
    install: true,
    kwargs: document['target'],
  )
endforeach
