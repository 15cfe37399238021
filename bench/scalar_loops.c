/* Loops that call a scalar function once a value: ours, and the textbook formulas on libm. */
#include <math.h>
#include <pigcore.h>

double textbook_logpdf(double x, double mu, double lam) {
    return 0.5 * log(lam / (2 * M_PI * x * x * x)) - lam * (x - mu) * (x - mu) / (2 * mu * mu * x);
}

double textbook_cdf(double x, double mu, double lam) {
    double root = sqrt(lam / (2 * x));
    return 0.5 * (erfc(-root * (x / mu - 1)) + exp(2 * lam / mu) * erfc(root * (x / mu + 1)));
}

/* The pointer is volatile so that the compiler cannot hoist the work on the parameters. */
#define LOOP(name, function)                                                                       \
    void name(int n, const double *x, double mu, double lam, double *out) {                        \
        double (*volatile call)(double, double, double) = function;                                \
        for (int i = 0; i < n; i++) out[i] = call(x[i], mu, lam);                                  \
    }

LOOP(our_logpdf, pigcore_ig_logpdf)
LOOP(our_cdf, pigcore_ig_cdf)
LOOP(their_logpdf, textbook_logpdf)
LOOP(their_cdf, textbook_cdf)
