# run.sh is a step of .ci/run and no test here, because it builds the product
# twice. Its programs are built here for the compiler and the linter.
executable('install-listen', 'consumer/listen.c', dependencies: [mcx_dep, gst_dep])
executable('install-protect', 'consumer/protect.c', dependencies: mcx_provision_dep)

test('completion', find_program('bash'), args: files('completion.sh'),
  suite: 'tools', protocol: 'tap', env: test_env, timeout: 300, priority: slow,
)
