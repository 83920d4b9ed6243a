# With -Dfuzz=true the targets link libFuzzer, for run.sh. Otherwise they link
# replay.c, and are tests that run over the corpus.
fuzz_main = get_option('fuzz') ? [] : files('replay.c')
fuzz_dep = declare_dependency(
  link_whole: static_library('fuzz-support', 'fuzz.c', fuzz_main, dependencies: test_support_dep),
  link_args: get_option('fuzz') ? ['-fsanitize=fuzzer'] : [],
  dependencies: test_support_dep,
)

fake_crypto_args = []
foreach name : [
  'eccsi_validate',
  'eccsi_verify',
  'gcm_open',
  'sakke_decapsulate',
  'sakke_make_public',
  'sakke_public_new',
  'sakke_public_free',
  'sakke_receiver_free',
  'sakke_receiver_new',
]
  fake_crypto_args += '-Wl,--wrap=mcx_' + name
endforeach
fake_crypto_dep = declare_dependency(
  link_whole: static_library('fake-crypto', 'fake-crypto.c', dependencies: test_support_dep),
  link_args: fake_crypto_args,
)

fuzz_tool_dep = declare_dependency(link_with: mcxkey_commands, dependencies: mcx_cli_dep)
fuzz_message_dep = declare_dependency(
  compile_args: '-DFUZZ_IDENTITIES="@0@"'.format(
    meson.project_source_root() / 'tests/vectors/lab/identities',
  ),
  link_args: '-Wl,--wrap=mcx_console_write',
)

fuzz_targets = {
  'capture': [mcx_capture_dep],
  'ledger': [mcx_srtp_dep],
  'message': [fake_crypto_dep, fuzz_tool_dep, fuzz_message_dep],
  'parameters': [fake_crypto_dep],
  'protection': [provision_static_dep],
  'receiver': [test_call_dep],
  'text': [fuzz_tool_dep],
  'token': [provision_static_dep],
  'xml': [fake_crypto_dep],
}

foreach name, dependencies : fuzz_targets
  target = executable('fuzz-' + name, name + '.c', dependencies: [fuzz_dep, dependencies])
  if not get_option('fuzz')
    test('fuzz-' + name, target, args: meson.current_source_dir() / 'corpus' / name,
      suite: 'fuzz', protocol: 'tap', env: test_env, timeout: 300,
    )
  endif
endforeach
