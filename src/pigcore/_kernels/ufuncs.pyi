import numpy as np

from pigcore._types import Floats

ig_pdf: np.ufunc
ig_logpdf: np.ufunc
ig_cdf: np.ufunc
ig_sf: np.ufunc
ig_logcdf: np.ufunc
ig_logsf: np.ufunc
ig_ppf: np.ufunc
ig_isf: np.ufunc
ig_ilogcdf: np.ufunc
ig_ilogsf: np.ufunc
pig_pdf: np.ufunc
pig_logpdf: np.ufunc
pig_cdf: np.ufunc
pig_sf: np.ufunc
pig_logcdf: np.ufunc
pig_logsf: np.ufunc
pig_ppf: np.ufunc
pig_isf: np.ufunc
pig_ilogcdf: np.ufunc
pig_ilogsf: np.ufunc
pig_b_integral: np.ufunc
SPECIAL: tuple[str, ...]

def special(name: str, x: Floats) -> Floats: ...
