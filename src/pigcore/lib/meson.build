# What compiled callers need beside the libraries: the header, the Fortran module, and the files
# through which pkg-config and CMake find them.
install_data(header, install_dir: include_dir, install_tag: 'devel')
custom_target(
  input: [bindings / 'for_fortran.py', header], output: 'pigcore.f90',
  command: [py, '-B', '@INPUT@', '@OUTPUT@'], depend_files: header_reader,
  install: true, install_dir: include_dir, install_tag: 'devel',
)

settings = {
  'version': meson.project_version(),
  'libm': host_machine.system() == 'windows' ? '' : '-lm',
  'include': include_from_library,
  'shared': fs.name(libpigcore_shared.full_path()),
}
foreach name, library : {'pigcore': 'pigcore', 'pigcore-shared': 'pigcore_shared'}
  configure_file(
    input: 'pigcore.pc.in', output: name + '.pc', install_dir: library_dir / 'pkgconfig',
    configuration: settings + {'name': name, 'library': library},
  )
endforeach
foreach name : ['pigcoreConfig.cmake', 'pigcoreConfigVersion.cmake']
  configure_file(
    input: name + '.in', output: name, install_dir: library_dir / 'cmake/pigcore',
    configuration: settings,
  )
endforeach
