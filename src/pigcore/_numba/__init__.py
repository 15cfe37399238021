"""What `pigcore.numba_api` is built on. The build writes the module `functions` from pigcore.h."""
