"""Build the example with ``python setup.py build_ext --inplace``."""

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup

setup(ext_modules=cythonize(Extension("*", ["*.pyx"], include_dirs=[numpy.get_include()])))
