package_dir = py.get_install_dir() / 'pigcore'

# Prints the files in a folder that match a pattern, so that a new kernel needs no entry here.
list_files = [
  py, '-c',
  'import glob, sys; print(*sorted(glob.glob(sys.argv[1], root_dir=sys.argv[2])), sep="\\n")',
]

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
]

subdir('_kernels')

foreach source : run_command(list_files, '*.py', meson.current_source_dir(), check: true).stdout().split()
  py.install_sources(source, subdir: 'pigcore')
endforeach
py.install_sources('py.typed', 'cython_api.pxd', 'cython_api.pyi', subdir: 'pigcore')
py.install_sources('include/pigcore.h', subdir: 'pigcore/include')
py.extension_module(
  'cython_api', 'cython_api.pyx',
  c_args: extension_c_args, cython_args: extension_cython_args, dependencies: kernels,
  install: true, subdir: 'pigcore',
)

foreach marker : run_command(list_files, '*/__init__.py', meson.current_source_dir(), check: true).stdout().split()
  if fs.parent(marker) != '_kernels'
    foreach source : run_command(list_files, fs.parent(marker) / '*.*', meson.current_source_dir(), check: true).stdout().split()
      py.install_sources(source, subdir: 'pigcore' / fs.parent(marker))
    endforeach
  endif
endforeach
