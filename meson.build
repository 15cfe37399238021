project(
  'pigcore', 'c',
  version: '0.3.0',
  license: 'BSD-3-Clause',
  meson_version: '>=1.4',
  default_options: ['buildtype=release', 'c_std=gnu11', 'warning_level=2'],
)

# Python runs some steps of the build. The C library alone needs nothing more of it.
py = import('python').find_installation(pure: false)
cc = meson.get_compiler('c')
# The kernels are written on the vector types of GCC and Clang, with their style of options.
if cc.get_argument_syntax() == 'msvc' or (cc.get_id() == 'gcc' and host_machine.system() == 'windows')
  error(
    'On Windows pigcore needs Clang, but the compiler is @0@.'.format(cc.get_id()),
    'MSVC has no vector types, and MinGW\'s GCC misaligns AVX values on the stack.',
    'Install LLVM, set the environment variable CC=clang (not clang-cl), and build again.',
  )
endif
fs = import('fs')
libm = cc.find_library('m', required: false)

# Prints the files under a folder that match any of some patterns, so a new file needs no entry here.
list_files = [
  py, '-c', '''
import pathlib, sys
root = pathlib.Path(sys.argv[1])
print(*sorted(p.relative_to(root).as_posix() for glob in sys.argv[2:] for p in root.glob(glob)))
''',
]

header = files('src/pigcore/include/pigcore.h')
bindings = meson.project_source_root() / 'tools/bindings'
header_reader = files(bindings / 'header.py')
if not fs.read(header[0]).contains('PIGCORE_VERSION "@0@"'.format(meson.project_version()))
  error('The version in pigcore.h must be that of the project.')
endif

if get_option('python')
  package_dir = py.get_install_dir() / 'pigcore'
  library_dir = package_dir / 'lib'
  include_dir = package_dir / 'include'
  include_from_library = '../include'
else
  library_dir = get_option('prefix') / get_option('libdir')
  include_dir = get_option('prefix') / get_option('includedir')
  include_from_library = fs.as_posix(fs.relative_to(include_dir, library_dir))
endif

subdir('src/pigcore/_kernels/c')
subdir('src/pigcore/lib')
if get_option('python')
  add_languages('cython', native: false)
  subdir('src/pigcore')
endif
