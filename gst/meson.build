subdir('srtp')
