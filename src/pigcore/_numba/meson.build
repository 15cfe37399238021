generated = custom_target(
  input: [bindings / 'for_numba.py', header], output: ['functions.py', 'numba_shims.h'],
  command: [py, '-B', '@INPUT@', '@OUTPUT@'], depend_files: header_reader,
  install: true, install_dir: [package_dir / '_numba', false], install_tag: ['python-runtime', false],
)
py.extension_module(
  'addresses', 'addresses.pyx', generated[1],
  c_args: extension_c_args, cython_args: extension_cython_args, dependencies: kernels,
  install: true, subdir: 'pigcore/_numba',
)
