# This module offers C functions alone: see cython_api.pxd.
