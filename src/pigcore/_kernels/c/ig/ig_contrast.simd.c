/* The law of the ratio or difference of two generalized pivots, by quadrature or by simulation.
 *
 * Each pivot is a function of one Student t variate. In the plane of the two variates (u, w), the
 * points with a given contrast form a rising curve: a line for the ratio, a hyperbola for the
 * difference. It starts at the corner where both pivots become infinite. The probability on either
 * side is the integral along the curve of one variate's density times the other's cumulative mass.
 * Gauss-Legendre collocation gives that mass and the outer integral at once, to order 16 and with
 * no call of the t cdf. Every term is positive, so small probabilities keep their relative
 * accuracy. Measured errors are in docs/accuracy.md. */
#include "ig/ig_comparison.h"
#include "ig/ig_pivots.h"
#include "simd/elementary.h"

enum { NODES = 8 };

/* The nodes and weights of the Gauss-Legendre rule on (0, 1). BUTCHER[j][i] is the fraction of node
 * j's mass that lies before node i: a[i][j]/b[j] in the Butcher tableau of the Gauss method.
 * tools/gauss_collocation.py prints all three tables. */
static const double NODE[NODES] = {0.019855071751231884, 0.10166676129318664, 0.2372337950418355,
                                   0.4082826787521751,   0.591717321247825,   0.7627662049581645,
                                   0.8983332387068134,   0.9801449282487681};
static const double WEIGHT[NODES] = {0.05061426814518813, 0.11119051722668724, 0.15685332293894363,
                                     0.181341891689181,   0.181341891689181,   0.15685332293894363,
                                     0.11119051722668724, 0.05061426814518813};
static const double BUTCHER[NODES][NODES] = {
    {0.5, 1.0818949631055814, 0.959957296222055, 1.0247213458032003, 0.9830238267636289,
     1.012225914113298, 0.9912514332308027, 1.005482808253216},
    {-0.0818949631055815, 0.5, 1.0869589243008326, 0.9550588736973743, 1.0287597754747493,
     0.9799828723635913, 1.014074355889167, 0.9912514332308027},
    {0.040042703777945055, -0.08695892430083273, 0.5, 1.0880938387323082, 0.9538345351852,
     1.029603873064978, 0.9799828723635913, 1.012225914113298},
    {-0.024721345803200376, 0.044941126302625686, -0.08809383873230832, 0.5, 1.0883471611098279,
     0.9538345351852, 1.0287597754747493, 0.9830238267636289},
    {0.016976173236371093, -0.02875977547474931, 0.046165464814800036, -0.08834716110982778, 0.5,
     1.0880938387323082, 0.9550588736973743, 1.0247213458032003},
    {-0.012225914113298207, 0.02001712763640871, -0.02960387306497794, 0.046165464814800036,
     -0.08809383873230832, 0.5, 1.0869589243008326, 0.959957296222055},
    {0.008748566769197368, -0.01407435588916693, 0.02001712763640871, -0.02875977547474931,
     0.044941126302625686, -0.08695892430083273, 0.5, 1.0818949631055814},
    {-0.005482808253215883, 0.008748566769197368, -0.012225914113298207, 0.016976173236371093,
     -0.024721345803200376, 0.040042703777945055, -0.0818949631055815, 0.5}};

/* The state of the integration along one t variate: its position t, and the probability `mass`
 * passed so far. The density is taken as 0 beyond +-limit. */
typedef struct {
    double t, mass, limit, df, inverse_df, density_at_0;
} axis;

INLINE axis start_axis(const pc_pivot *pivot, double cutoff) {
    double df = pivot->df; /* the tail beyond t is less than (1 + t^2/df)^(-df/2) */
    double limit = sqrt(df * expm1(fmin(-2 * log(cutoff) / df, 460)));
    return (axis){-1 / pivot->scale, 0, limit, df, 1 / df, pivot->density_at_0};
}

INLINE int before_support(const axis *a) { return a->t < -a->limit; }
INLINE int past_support(const axis *a) { return a->t >= a->limit; }
INLINE int in_support(const axis *a) { return !before_support(a) && !past_support(a); }

/* The longest step that one panel of the rule may take along this axis. It allows for the curvature
 * and the slope of the log-density, and for the density's poles at +-i sqrt(df), which come nearer
 * during a step from a negative t. */
INLINE double max_step(const axis *a) {
    if (before_support(a)) return -a->limit - a->t;
    if (past_support(a)) return INFINITY;
    double inverse_base = 1 / (a->df + a->t * a->t), curvature = (a->df + 1) * inverse_base;
    return 1 / (sqrt(0.4 * curvature + (a->t < 0 ? 3.5 : 1.0) * inverse_base) +
                0.2 * fabs(a->t) * curvature);
}

/* Moves t by a step; `whole` says that this axis set the step's length. A long step from below
 * -limit stops at exactly -limit, so that rounding cannot skip any probability. */
INLINE void advance(axis *a, double step, int whole) {
    double t = a->t + step;
    a->t = before_support(a) && (whole || t > -a->limit) ? -a->limit : t;
}

INLINE vdouble t_density(const axis *a, vdouble t) {
    vdouble log_base = v_log1p(t * t * a->inverse_df);
    return a->density_at_0 * v_exp(-0.5 * (a->df + 1) * log_base);
}

/* The state of the integration along the curve. From the present point, increments du and dw stay
 * on the curve if dw = du/(du_dw + curvature du). */
typedef struct {
    axis u, w;
    double du_dw, curvature, scale; /* `scale` is that of w's pivot */
    int difference;
    pc_contrast_law law; /* `below` is the side with the greater w */
} path;

INLINE void integrate_panel(path *m, double step) {
    double mass_u[NODES], mass_w[NODES];
    const int on_u = in_support(&m->u), on_w = in_support(&m->w);
    vdouble sum_u = v_set(0), sum_w = v_set(0), density = v_set(0), cross = v_set(0);
    UNROLLED for (int i = 0; i < NODES; i += WIDTH) {
        vdouble du = step * v_load(NODE + i), weight = step * v_load(WEIGHT + i);
        vdouble inverse = 1.0 / (m->du_dw + m->curvature * du), w = m->w.t + du * inverse;
        vdouble f_w = on_w ? t_density(&m->w, w) : v_set(0);
        vdouble along_u = on_u ? weight * t_density(&m->u, m->u.t + du) : v_set(0);
        vdouble along_w = f_w * (weight * inverse) * (m->du_dw * inverse);
        vdouble denominator = 1.0 + m->scale * w;
        if (on_u && on_w)
            density += along_u * f_w * (m->difference ? denominator * denominator : denominator);
        sum_u += along_u;
        sum_w += along_w;
        v_store(mass_u + i, along_u);
        v_store(mass_w + i, along_w);
    }
    UNROLLED for (int i = 0; i < NODES; i += WIDTH) {
        vdouble before = v_set(0);
        UNROLLED for (int j = 0; j < NODES; j++) before += v_load(BUTCHER[j] + i) * mass_u[j];
        cross += before * v_load(mass_w + i);
    }
    double total_u = v_sum(sum_u), total_w = v_sum(sum_w), u_first = v_sum(cross);
    m->law.below += m->u.mass * total_w + u_first;
    m->law.above += m->w.mass * total_u + (total_u * total_w - u_first);
    m->law.density += v_sum(density);
    m->u.mass += total_u;
    m->w.mass += total_w;
}

INLINE void follow_curve(path *m) {
    while (!(past_support(&m->u) && past_support(&m->w))) {
        /* When one variate has no mass left, or has almost stopped moving, a straight line gives
         * the same integral. */
        if (past_support(&m->u) || past_support(&m->w))
            m->du_dw = 1, m->curvature = 0;
        else if (m->du_dw > 1e200)
            m->du_dw = 1e200, m->curvature = 0;
        double for_u = max_step(&m->u), max_dw = max_step(&m->w), for_w = INFINITY;
        if (!past_support(&m->w) && m->curvature * max_dw < 1)
            for_w = m->du_dw * max_dw / (1 - m->curvature * max_dw);
        double step = for_u < for_w ? for_u : for_w;
        if (in_support(&m->w) && m->curvature * step > 0.3 * m->du_dw)
            step = 0.3 * m->du_dw / m->curvature;
        if (in_support(&m->u) || in_support(&m->w)) integrate_panel(m, step);
        double growth = 1 + m->curvature * step / m->du_dw;
        advance(&m->u, step, step == for_u);
        advance(&m->w, step / (m->du_dw + m->curvature * step), step == for_w);
        m->du_dw *= growth * growth;
        m->curvature *= growth;
    }
}

KERNEL(void, pigcore__contrast_law_at,
       (const pc_pivot pair[2], int difference, double value, double cutoff, pc_contrast_law *law),
       (pair, difference, value, cutoff, law)) {
    int swap = difference &&
               value < 0; /* so that the hyperbola's pole lies behind the start of the path */
    const pc_pivot *w = pair + swap, *u = pair + !swap;
    double du_dw = (difference ? u->mean / w->mean : value) * (w->scale / u->scale);
    double curvature = difference ? fabs(value) / w->mean * w->scale : 0;
    path m = {start_axis(u, cutoff),
              start_axis(w, cutoff),
              fmin(fmax(du_dw, 1e-150), 1e150),
              fmin(curvature, 1e150),
              w->scale,
              difference,
              {0, 0, 0}};
    follow_curve(&m);
    law->below = swap ? m.law.above : m.law.below;
    law->above = swap ? m.law.below : m.law.above;
    law->density = m.law.density / w->scale / (difference ? w->mean : 1);
}

/* Fills `out` with the sample mean over its pivot. */
INLINE void draw_denominators(pc_stream *stream, int64_t count, const pc_pivot *pivot,
                              double *out) {
    _Alignas(64) double gamma[PC_MAX_DRAWS];
    if (pivot->is_fiducial) {
        const double cv2 = pivot->scale * pivot->scale * pivot->df;
        pigcore__ig_draw_pivots(stream, count, pivot->df + 1, cv2, out, gamma);
        return;
    }
    pigcore__fill_normal(stream, count, out);
    pigcore__fill_gamma(stream, count, pivot->df / 2, gamma);
    double scale = pivot->scale * sqrt(pivot->df / 2);
    for (int64_t i = 0; i < count; i += WIDTH) {
        vdouble t = v_load_upto(out + i, count - i) * v_rsqrt(v_load_upto(gamma + i, count - i));
        v_store(out + i, v_max(1.0 + scale * t, v_set(0)));
    }
}

KERNEL(void, pigcore__contrast_draw,
       (pc_stream * stream, int64_t count, const pc_pivot pair[2], int difference, double null,
        double *lower, double *upper, double hits[2]),
       (stream, count, pair, difference, null, lower, upper, hits)) {
    draw_denominators(stream, count, pair, lower);
    draw_denominators(stream, count, pair + 1, upper);
    vdouble at_most = v_set(0), at_least = v_set(0);
    for (int64_t i = 0; i < count; i += WIDTH) {
        vdouble first = v_load(lower + i), second = v_load(upper + i);
        vdouble value = difference ? pair[0].mean / first - pair[1].mean / second : second / first;
        vdouble low = v_max(value, v_set(difference ? -INFINITY : 0)); /* NaN becomes the limit */
        vdouble high = v_min(value, v_set(INFINITY));
        at_most += v_or_zero(v_first_lanes(count - i) & v_le(low, v_set(null)), v_set(1));
        at_least += v_or_zero(v_first_lanes(count - i) & v_ge(high, v_set(null)), v_set(1));
        v_store(lower + i, low);
        v_store(upper + i, high);
    }
    hits[0] += v_sum(at_most);
    hits[1] += v_sum(at_least);
}
