# NumPy's headers go in as a flag: include_directories refuses a path into an in-tree venv.
numpy_include = run_command(py, '-c', 'import numpy; print(numpy.get_include())', check: true)
extension_c_args = [
  '-isystem', numpy_include.stdout().strip(),
  '-DNPY_NO_DEPRECATED_API=NPY_2_0_API_VERSION',
  '-DNPY_TARGET_VERSION=NPY_2_0_API_VERSION',
  '-fno-math-errno', '-O2',
]
extension_cython_args = [
  '-3', '-I', meson.project_source_root() / 'src',
  '-X', 'boundscheck=@0@'.format(get_option('boundscheck') ? 'True' : 'False'),
  '-X', 'wraparound=False', '-X', 'cdivision=True', '-X', 'initializedcheck=False',
  '-X', 'freethreading_compatible=True',
]

subdir('_kernels')
subdir('_numba')

installed = ['**/*.py', '**/*.pyi', '**/*.csv', 'py.typed', 'cython_api.pxd']
py.install_sources(
  run_command(list_files, meson.current_source_dir(), installed, check: true).stdout().split(),
  subdir: 'pigcore', preserve_path: true,
)

wrappers = custom_target(
  input: [bindings / 'for_cython.py', header],
  output: ['cython_api_declarations.pxi', 'cython_api_definitions.pxi'],
  command: [py, '-B', '@INPUT@', '@OUTPUT@'], depend_files: header_reader,
  install: true, install_dir: [package_dir, false], install_tag: ['python-runtime', false],
)
py.extension_module(
  'cython_api', 'cython_api.pyx', wrappers, c_args: extension_c_args, dependencies: kernels,
  cython_args: extension_cython_args + ['-I', meson.current_build_dir()],
  install: true, subdir: 'pigcore',
)
