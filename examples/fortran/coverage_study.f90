! How often do three 95% intervals for an IG mean cover it, on ten values from IG(5, 2)?
!
!     gfortran "$INCLUDE/pigcore.f90" coverage_study.f90 -L"$LIBRARY" -lpigcore
program coverage_study
  use pigcore
  implicit none
  integer(c_int64_t), parameter :: n = 10, seed = 2024, zero = 0, parts = 4, per_part = 1000
  real(c_double), parameter :: mu = 5, lam = 2
  integer(c_int), parameter :: methods(3) = [PIGCORE_EXACT, PIGCORE_WALD, PIGCORE_STUDENTIZED]
  character(11), parameter :: names(3) = [character(11) :: "exact", "wald", "studentized"]

  type(pigcore_rng), target :: rng
  type(pigcore_options) :: options
  type(pigcore_interval) :: ends
  integer(c_int8_t), allocatable, target :: work(:)
  real(c_double) :: x(n), covered(3) = 0
  integer(c_int64_t) :: part, replicate
  integer :: k

  options = pigcore_default_options()
  options%n_resamples = 999
  allocate (work(pigcore_work_size(n, options)))
  options%work = c_loc(work)
  options%rng = c_loc(rng)

  ! Each part has a stream of its own, so the parts could go to different threads or processes.
  do part = 0, parts - 1
    call pigcore_rng_seed(rng, seed, zero, part)
    do replicate = 1, per_part
      call pigcore_ig_rvs_array(rng, n, mu, lam, x)
      do k = 1, size(methods)
        options%method = methods(k)
        ends = pigcore_ig_confidence_interval(x, n, PIGCORE_MU, options)
        if (ends%status /= 0) error stop pigcore_status_message(ends%status)
        if (ends%low <= mu .and. mu <= ends%high) covered(k) = covered(k) + 1
      end do
    end do
  end do
  print "(a, 1x, f7.5)", (names(k), covered(k) / (parts * per_part), k = 1, size(methods))
end program
