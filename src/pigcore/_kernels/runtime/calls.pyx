"""The options of a call to a C procedure, and the threads and progress bar that Python lends it."""

from pigcore._kernels.runtime.threads import BLOCK_COST, run_blocks

cimport cython
cimport numpy as cnp
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy

from pigcore._kernels.runtime.interrupt cimport checkpoint
from pigcore._kernels.runtime.lanes cimport PC_BLOCK
from pigcore._kernels.runtime.samples cimport packed

cnp.import_array()

cdef extern from "pigcore.h" nogil:
    enum:
        PIGCORE_DEFAULT, PIGCORE_MU, PIGCORE_LAM, PIGCORE_ETA, PIGCORE_PHI
        PIGCORE_TWO_SIDED, PIGCORE_LESS, PIGCORE_GREATER, PIGCORE_DIFFERENCE, PIGCORE_RATIO
        PIGCORE_MOMENTS, PIGCORE_NEWTON, PIGCORE_MM, PIGCORE_EXACT, PIGCORE_WALD, PIGCORE_PROFILE
        PIGCORE_BASIC, PIGCORE_STUDENTIZED, PIGCORE_BOOTSTRAP
        PIGCORE_GPQ, PIGCORE_MLR, PIGCORE_COMMON_SHAPE, PIGCORE_FIDUCIAL
        PIGCORE_AD, PIGCORE_CVM, PIGCORE_KS

    pigcore_options pigcore_default_options()

cdef dict CHOICES = {
    None: PIGCORE_DEFAULT,
    "mu": PIGCORE_MU,
    "lam": PIGCORE_LAM,
    "eta": PIGCORE_ETA,
    "phi": PIGCORE_PHI,
    "two-sided": PIGCORE_TWO_SIDED,
    "less": PIGCORE_LESS,
    "greater": PIGCORE_GREATER,
    "difference": PIGCORE_DIFFERENCE,
    "ratio": PIGCORE_RATIO,
    "moments": PIGCORE_MOMENTS,
    "newton": PIGCORE_NEWTON,
    "mm": PIGCORE_MM,
    "exact": PIGCORE_EXACT,
    "wald": PIGCORE_WALD,
    "profile": PIGCORE_PROFILE,
    "basic": PIGCORE_BASIC,
    "studentized": PIGCORE_STUDENTIZED,
    "bootstrap": PIGCORE_BOOTSTRAP,
    "gpq": PIGCORE_GPQ,
    "mlr": PIGCORE_MLR,
    "common-shape": PIGCORE_COMMON_SHAPE,
    "fiducial": PIGCORE_FIDUCIAL,
    "ad": PIGCORE_AD,
    "cvm": PIGCORE_CVM,
    "ks": PIGCORE_KS,
}


@cython.final
@cython.freelist(4)
cdef class Options:
    """The options of pigcore.h, by their Python names and values. The caller has checked them.

    Pass them to a batch kernel as `options`. A count of 0 asks for the default.
    """

    def __cinit__(
        self, method=None, *, parameter=None, alternative="two-sided", contrast="ratio",
        double confidence_level=0.95, bint small_sample=False, int64_t n_resamples=0,
        int64_t max_iter=0, bint equal_lam=True, statistic=None,
    ):
        cdef pigcore_options *options = &self.call.options
        options[0] = pigcore_default_options()
        options.method, options.contrast = CHOICES[method], CHOICES[contrast]
        options.alternative, self.call.parameter = CHOICES[alternative], CHOICES[parameter]
        options.confidence_level, options.small_sample = confidence_level, small_sample
        options.n_resamples, options.max_iter = n_resamples, max_iter
        options.equal_lam = equal_lam
        if statistic is not None:
            options.statistic = CHOICES[statistic]

    @property
    def n_resamples(self):
        return self.call.options.n_resamples

    def start_resampling(self, key, int threads, advance):
        """Set the key of the random streams, and how a row's replicates are run.

        They are shared between `threads`. ``advance(count)``, if given, hears of those done.
        """
        memcpy(self.call.key, packed(key, cnp.NPY_UINT64), sizeof(self.call.key))
        self.threads, self.advance = threads, advance
        if threads > 1 or advance is not None:
            self.call.share = share


@cython.final
cdef class Task:
    """A C job, which threads call on their share of its items."""

    cdef pc_job *job
    cdef object advance

    def __call__(self, items):
        cdef int64_t first = items.start, stop = items.stop, counter = 0
        cdef pc_checkpoints checkpoints = pc_checkpoints(checkpoint, &counter)
        cdef void *work = malloc(self.job.work_size)
        if work == NULL:
            raise MemoryError
        try:
            with nogil:
                self.job.run(self.job, first, stop, work, &checkpoints)
        finally:
            free(work)
        if self.advance is not None:
            self.advance(stop - first)


cdef int share(void *context, pc_job *job) except -1 with gil:
    cdef Sharing *sharing = <Sharing *>context
    cdef Options options = <Options>sharing.options
    cdef Task task = Task.__new__(Task)
    task.job, task.advance = job, options.advance
    cdef int64_t size = max(1, 4 * BLOCK_COST // job.cost)
    if size > PC_BLOCK:  # Whole blocks keep the vector lanes full.
        size -= size % PC_BLOCK
    run_blocks(task, job.total, size, options.threads)
    sharing.reported += job.total
    return 0


cdef int finish_row(Sharing *sharing) except -1 nogil:
    """Tell the progress bar of the row's other replicates: those skipped, or run in no job."""
    if (<Options>sharing.options).advance is None:
        return 0
    with gil:
        options = <Options>sharing.options
        options.advance(options.call.options.n_resamples - sharing.reported)
    sharing.reported = 0
    return 0
