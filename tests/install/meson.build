# run.sh is a step of .ci/run and no test here, because it builds the product
# three times. Its program is built here for the compiler's and linter's checks.
executable('install-listen', 'consumer/listen.c', dependencies: [mcx_dep, gst_dep])

test('completion', find_program('bash'), args: files('completion.sh'),
  suite: 'tools', protocol: 'tap', env: test_env, timeout: 300,
)
