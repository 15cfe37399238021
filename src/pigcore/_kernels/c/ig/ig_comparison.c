/* The scalar part of comparing two means: the modified likelihood ratio, and the root searches.
 * Measured errors are in docs/accuracy.md. */
#include "ig/ig_comparison.h"

#include "numerics/root.h"

/* Searches from 0, with x in standard errors. The root is infinite if it is beyond `limit`. */
static double find_root(pc_increasing function, void *problem, double limit) {
    double x = 0;
    pigcore__find_root(&(pc_root_search){function, problem, .least = -limit, .most = limit,
                                         .unit = 1, .tolerance = 2e-6},
                       &x);
    return x;
}

void pigcore__contrast_tails(const pc_pivot pair[2], int difference, double value,
                             pc_contrast_law *law) {
    for (double cutoff = 1e-13;;) {
        pigcore__contrast_law_at(pair, difference, value, cutoff, law);
        double smaller = fmin(law->below, law->above);
        if (smaller > 1e10 * cutoff || cutoff <= 1e-300) return;
        cutoff = fmax(1e-11 * fmax(smaller, cutoff * cutoff), 1e-300);
    }
}

typedef struct {
    const pc_pivot *pair;
    int difference;
    double below, guess, width;
} quantile_problem;

static double contrast_at(const quantile_problem *p, double x) {
    return p->difference ? p->guess + p->width * sinh(x) : p->guess * exp(p->width * x);
}

static int log_cdf_residual(void *problem, double x, pc_root_point *point) {
    const quantile_problem *p = problem;
    pc_contrast_law law;
    pigcore__contrast_law_at(p->pair, p->difference, contrast_at(p, x), 1e-11 * p->below, &law);
    point->slope = law.density * p->width * (p->difference ? cosh(x) : 1) / law.below;
    point->value = log(law.below / p->below);
    return 0;
}

double pigcore__contrast_quantile(const pc_pivot pair[2], int difference, double below,
                                  double guess, double width) {
    quantile_problem problem = {pair, difference, below, guess, width};
    return contrast_at(&problem,
                       find_root(log_cdf_residual, &problem, difference ? 300 : 300 / width));
}

/* The smallest z > 0 at which n log(a + z^2) + m log(b + (1 - z)^2) has a local minimum. The
 * derivative has the sign of a cubic in z. If that cubic has no root before its inflection point,
 * this returns the inflection point. The cubic is concave up to there, so Newton's method from 0
 * never overshoots. */
static double first_minimum(double n, double a, double m, double b) {
    double z = 0, inflection = (2 * n + m) / (3 * (n + m));
    for (int i = 0; i < 100; i++) {
        double y = 1 - z, value = n * z * (b + y * y) - m * y * (a + z * z);
        double slope = n * (b + y * (y - 2 * z)) + m * (a + z * (z - 2 * y)), step = -value / slope;
        if (!(slope > 0 && z + step < inflection)) return inflection;
        z += step;
        if (step <= 1e-15 * z) break;
    }
    return z;
}

/* Returns the signed root r of the likelihood-ratio statistic, and writes the adjustment r* - r,
 * for log_ratio < 0.
 *
 * With w = mean/mu and lam profiled out, a sample adds n log(1 + (w - 1)^2/cv2) to r^2. The null
 * hypothesis is w2 = ratio w1, which leaves one unknown, and r^2 can have two local minima in it.
 * Then r* = r + log(q/r)/r, with q from the determinants of a full exponential family whose
 * canonical parameters are lam/mu^2 and lam for each sample. The code has those determinants in
 * closed form. */
static double signed_root_negative(double n1, double cv2_1, double n2, double cv2_2,
                                   double log_ratio, double *adjustment) {
    double ratio = exp(log_ratio), gap = -expm1(log_ratio);
    double a = cv2_1 * (ratio / gap) * (ratio / gap), b = cv2_2 / (gap * gap);
    double left = first_minimum(n1, a, n2, b), right = first_minimum(n2, b, n1, a);
    double from_left = n1 * log1p(left * left / a) + n2 * log1p((1 - left) * (1 - left) / b);
    double from_right = n1 * log1p((1 - right) * (1 - right) / a) + n2 * log1p(right * right / b);
    double z1 = from_left <= from_right ? left : 1 - right;
    double z2 = from_left <= from_right ? 1 - left : right;

    double w1_minus_1 = z1 * gap / ratio, w1 = 1 + w1_minus_1, one_minus_w2 = z2 * gap,
           w2 = ratio * w1;
    double k1 = a / (a + z1 * z1), k2 = b / (b + z2 * z2); /* lam's null MLE over its free MLE */
    double shift = w1_minus_1 * (1 + w1) * k2 * w2 * w2 + one_minus_w2 * (1 + w2) * k1 * w1 * w1;
    double information =
        w1 * w1 * k1 * (2 * k1 - 1) * cv2_2 / n2 + w2 * w2 * k2 * (2 * k2 - 1) * cv2_1 / n1;
    double q = 0.5 * shift * k1 * k2 / sqrt(fmax(information, 0));
    double r = sqrt(fmin(from_left, from_right));
    *adjustment = -log(q / r) / r;
    return -r;
}

static double signed_root(const double n[2], const double cv2[2], double log_ratio,
                          double *adjustment) {
    int swap = log_ratio > 0;
    double clamped = -fmin(fabs(log_ratio), 120); /* r* has reached its limit long before */
    double r = signed_root_negative(n[swap], cv2[swap], n[!swap], cv2[!swap], clamped, adjustment);
    if (swap) *adjustment = -*adjustment;
    return swap ? -r : r;
}

/* The standard error of the log ratio, capped at 1. */
static double unit_step(const double n[2], const double cv2[2]) {
    return fmin(sqrt(cv2[0] / n[0] + cv2[1] / n[1]), 1);
}

double pigcore__modified_root(const double n[2], const double cv2[2], double log_ratio) {
    double min_distance = 1e-5 * unit_step(n, cv2), adjustment;
    double r =
        signed_root(n, cv2, fabs(log_ratio) < min_distance ? min_distance : log_ratio, &adjustment);
    if (fabs(log_ratio) >= min_distance) return r + adjustment;
    /* The adjustment is 0/0 at the estimate, so interpolate across it. */
    double after = r + adjustment, before = signed_root(n, cv2, -min_distance, &adjustment);
    before += adjustment;
    return before + (after - before) * (log_ratio + min_distance) / (2 * min_distance);
}

typedef struct {
    const double *n, *cv2;
    double z, unit;
} root_problem;

static int signed_root_residual(void *problem, double x, pc_root_point *point) {
    const root_problem *p = problem;
    double root = pigcore__modified_root(p->n, p->cv2, p->unit * x);
    point->slope = (pigcore__modified_root(p->n, p->cv2, p->unit * (x + 1e-6)) - root) * 1e6;
    point->value = root - p->z;
    return 0;
}

double pigcore__modified_root_inverse(const double n[2], const double cv2[2], double z) {
    /* r* need not be monotone in small samples. If the test does not reject the limiting ratio (0
     * or infinity) on this side, the interval extends to that limit. */
    double end = copysign(INFINITY, z);
    if ((pigcore__modified_root(n, cv2, end) - z) * end < 0) return end;
    root_problem problem = {n, cv2, z, unit_step(n, cv2)};
    return problem.unit * find_root(signed_root_residual, &problem, 120 / problem.unit);
}
