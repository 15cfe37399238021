! Uses each kind of argument and result that the Fortran module has.
program probe
  use pigcore
  implicit none
  integer(c_int64_t), parameter :: one = 1, two = 2, three = 3
  real(c_double), parameter :: x(3, 2) = reshape([21, 34, 28, 45, 19, 30], [3, 2]) / 100d0
  type(pigcore_rng) :: never_seeded
  type(pigcore_likelihood_ratio_result) :: test
  type(pigcore_ig_fit_result) :: fits(2)
  real(c_double) :: slope(1), cdf(3)
  integer :: i

  print "(a)", PIGCORE_VERSION
  print "(a)", pigcore_status_message(pigcore_rng_status(never_seeded))
  test = pigcore_pig_equal_means_test(x, [three, three], two)
  if (pigcore_ig_fit_many(two, x, three, out=fits) /= 0) error stop
  call pigcore_pig_logsf_grad_array(one, x, 2d0, 3d0, by_theta1=slope)
  do concurrent(i=1:3)
    cdf(i) = pigcore_ig_cdf(x(i, 1), 2d0, 3d0)
  end do
  print "(*(es26.17))", test%pvalue, test%null_fit%cov(1, 2), test%alternative_fit%loglik, &
    fits%lam_se, slope, cdf(2)
end program
