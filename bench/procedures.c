/* Loops that call a procedure of pigcore.h on each of `count` samples of n values, and the same
 * results by their formulas on SciPy's special functions. Each returns a sum, so that no call can
 * be left out. */
#include <math.h>
#include <pigcore.h>

#define LOOP(name, expression)                                                                     \
    double name(int count, const double *x, int n) {                                               \
        double total = 0;                                                                          \
        for (int i = 0; i < count; i++, x += n) total += expression;                               \
        return total;                                                                              \
    }

LOOP(our_pig_fit, pigcore_pig_fit(x, n).phi)
LOOP(our_pig_mean_test, pigcore_pig_mean_test(x, n, 0.4, NULL).pvalue)
LOOP(our_ig_fit, pigcore_ig_fit_with(x, n, NULL).lam_se)
LOOP(our_ig_mean_test, pigcore_ig_mean_test(x, n, 2, NULL).pvalue)
LOOP(our_ig_mu, pigcore_ig_confidence_interval(x, n, PIGCORE_MU, NULL).low)
LOOP(our_ig_lam, pigcore_ig_confidence_interval(x, n, PIGCORE_LAM, NULL).low)

/* The benchmark points these at the functions of scipy.special.cython_special. Their last argument
 * is Cython's own. */
double (*fdtrc)(double, double, double, int);
double (*stdtrit)(double, double, int);
double (*chdtri)(double, double, int);

typedef struct {
    double mean, v;
} statistics;

static statistics statistics_of(const double *x, int n) {
    double sum = 0, reciprocals = 0;
    for (int i = 0; i < n; i++) {
        sum += x[i];
        reciprocals += 1 / x[i];
    }
    return (statistics){sum / n, reciprocals / n - n / sum};
}

static double mean_test(statistics of, int n, double mu0) {
    const double error = (of.mean - mu0) / mu0;
    return fdtrc(1, n - 1, (n - 1) * error * error / (of.mean * of.v), 0);
}

static double ends_for_mu(statistics of, int n) {
    const double d = stdtrit(n - 1, 0.975, 0) * sqrt(of.mean * of.v / (n - 1));
    return of.mean / (1 + d) + of.mean / (1 - d);
}

static double ends_for_lam(statistics of, int n) {
    return (chdtri(n - 1, 0.975, 0) + chdtri(n - 1, 0.025, 0)) / (n * of.v);
}

LOOP(their_ig_mean_test, mean_test(statistics_of(x, n), n, 2))
LOOP(their_ig_mu, ends_for_mu(statistics_of(x, n), n))
LOOP(their_ig_lam, ends_for_lam(statistics_of(x, n), n))
