here = meson.current_source_dir()
c_root = include_directories('.', '../../include')
scalar_sources = []
vector_sources = []
foreach source : run_command(list_files, here, '*/*.c', check: true).stdout().split()
  if source.endswith('.simd.c')
    vector_sources += source
  else
    scalar_sources += source
  endif
endforeach

# The kernels ignore errno and floating-point flags, but never reorder arithmetic.
kernel_args = ['-fno-math-errno', '-fno-trapping-math', '-ffp-contract=fast']
# A switch that leaves out a law, a family or a link must not build.
kernel_args += '-Werror=switch'
# GCC then interleaves independent chains of arithmetic, which gains the samplers a fifth.
if cc.get_id() == 'gcc'
  kernel_args += ['-fschedule-insns', '-fsched-pressure']
endif

# On x86 GCC would clear a struct of vectors with a string instruction, which is slow to start.
kernel_args += cc.get_supported_arguments('-mmemset-strategy=vector_loop:1024:noalign,libcall:-1:noalign')

targets = {'baseline': []}
if host_machine.cpu_family() == 'x86_64'
  targets += {
    'avx2': ['-DPC_TARGET_AVX2', '-mavx2', '-mfma'],
    'avx512': ['-DPC_TARGET_AVX512', '-mavx512f', '-mavx512dq', '-mfma'],
  }
endif
if get_option('emulate_avx512')
  kernel_args += '-DPC_EMULATE_AVX512'
  emulation = '-I' + meson.project_source_root() / 'tools/emulated_avx512'
  targets += {'avx512': ['-DPC_TARGET_AVX512', emulation, '-march=native', '-mno-avx512f', '-Wno-psabi']}
endif

vector_objects = []
foreach name, flags : targets
  vector_objects += static_library(
    'vector_' + name, vector_sources,
    c_args: kernel_args + flags, include_directories: c_root,
    pic: true, gnu_symbol_visibility: 'hidden',
  ).extract_all_objects(recursive: false)
endforeach

libpigcore = static_library(
  'pigcore', scalar_sources,
  objects: vector_objects, c_args: kernel_args, include_directories: c_root,
  pic: true, gnu_symbol_visibility: 'hidden', install: true, install_dir: library_dir,
)
# For -lpigcore, Clang's MSVC target looks for pigcore.lib, where MinGW's takes libpigcore.a.
if host_machine.system() == 'windows'
  custom_target(
    input: libpigcore, output: 'pigcore.lib', install: true, install_dir: library_dir,
    command: [py, '-c', 'import shutil, sys; shutil.copy(*sys.argv[1:])', '@INPUT@', '@OUTPUT@'],
  )
endif

# The shared library has a name of its own, so that -lpigcore finds the archive. It compiles the
# functions of pigcore.h again, since they are hidden in the archive, and takes the rest from there.
exports = {}
if host_machine.system() == 'windows'
  exports += {
    'vs_module_defs': custom_target(
      input: [bindings / 'for_windows.py', header], output: 'pigcore_shared.def',
      command: [py, '-B', '@INPUT@', '@OUTPUT@'], depend_files: header_reader,
    ),
  }
endif
api_sources = []
foreach source : scalar_sources
  if source.startswith('api/')
    api_sources += source
  endif
endforeach
libpigcore_shared = shared_library(
  'pigcore_shared', api_sources,
  c_args: kernel_args + '-DPIGCORE_BUILDING_SHARED', include_directories: c_root,
  link_with: libpigcore, dependencies: libm, gnu_symbol_visibility: 'hidden',
  link_args: cc.get_supported_link_arguments('-Wl,-Bsymbolic-functions'),
  install: true, install_dir: library_dir, kwargs: exports,
)

kernels = declare_dependency(link_with: libpigcore, include_directories: c_root, dependencies: libm)
