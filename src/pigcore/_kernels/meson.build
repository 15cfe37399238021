foreach source : run_command(list_files, meson.current_source_dir(), '**/*.pyx', check: true).stdout().split()
  py.extension_module(
    fs.stem(source), source,
    c_args: extension_c_args, cython_args: extension_cython_args, dependencies: kernels,
    install: true, subdir: 'pigcore/_kernels' / fs.parent(source),
  )
endforeach
