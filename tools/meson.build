tools_include = include_directories('.')

subdir('cli')
subdir('labkms')
subdir('mcxkey')
subdir('mcxprobe')
