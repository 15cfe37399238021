/* The law of the ratio or difference of two generalized pivots, by quadrature or by simulation.
 *
 * In the plane of the two t variates (u, w), a value of the contrast is a rising curve from the
 * corner where both pivots become infinite: a line for the ratio, a hyperbola for the difference.
 * The chance of either side is the integral along the curve of one density times the other's
 * cumulative mass. Gauss-Legendre collocation gives both integrals at once, to order 16 and with no
 * call of the t cdf. Every term is positive, so small chances keep their relative accuracy. */
#include "inference/ig_comparison.h"
#include "simd/elementary.h"

enum { NODES = 8 };

/* On (0, 1). BEFORE[j][i] is the share of node j's mass that lies before node i: the Butcher matrix
 * of the Gauss method, a[i][j]/b[j]. tools/gauss_collocation.py prints all three. */
static const double NODE[NODES] = {0.019855071751231884, 0.10166676129318664, 0.2372337950418355,
                                   0.4082826787521751,   0.591717321247825,   0.7627662049581645,
                                   0.8983332387068134,   0.9801449282487681};
static const double WEIGHT[NODES] = {0.05061426814518813, 0.11119051722668724, 0.15685332293894363,
                                     0.181341891689181,   0.181341891689181,   0.15685332293894363,
                                     0.11119051722668724, 0.05061426814518813};
static const double BEFORE[NODES][NODES] = {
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

/* Progress along one t variate, whose density is taken as 0 beyond +-edge. */
typedef struct {
    double t, mass, edge, df, inverse_df, peak;
} axis;

INLINE axis start_axis(const pc_pivot *pivot, double neglect) {
    double df = pivot->df; /* the tail beyond t is less than (1 + t^2/df)^(-df/2) */
    double edge = sqrt(df * expm1(fmin(-2 * log(neglect) / df, 460)));
    return (axis){-1 / pivot->scale, 0, edge, df, 1 / df, pivot->peak};
}

INLINE int is_early(const axis *a) { return a->t < -a->edge; }
INLINE int is_done(const axis *a) { return a->t >= a->edge; }
INLINE int has_mass(const axis *a) { return !is_early(a) && !is_done(a); }

/* The longest panel: it allows for the curvature and the slope of the log density, and for its
 * poles at +-i sqrt(df), which come nearer during a step from the left. */
INLINE double longest_step(const axis *a) {
    if (is_early(a)) return -a->edge - a->t;
    if (is_done(a)) return INFINITY;
    double square = 1 / (a->df + a->t * a->t), bend = (a->df + 1) * square;
    return 1 / (sqrt(0.4 * bend + (a->t < 0 ? 3.5 : 1.0) * square) + 0.2 * fabs(a->t) * bend);
}

/* Rounding must not carry a long first step past the mass. */
INLINE void advance(axis *a, double step, int whole) {
    double t = a->t + step;
    a->t = is_early(a) && (whole || t > -a->edge) ? -a->edge : t;
}

INLINE vdouble t_density(const axis *a, vdouble t) {
    vdouble log_base = v_log1p(t * t * a->inverse_df);
    return a->peak * v_exp(-0.5 * (a->df + 1) * log_base);
}

/* From the present point the curve is dw = du/(run + bend du). */
typedef struct {
    axis u, w;
    double run, bend, scale; /* `scale` is that of w's pivot */
    int difference;
    pc_contrast_law law; /* `below` is the side with the greater w */
} march;

INLINE void integrate_panel(march *m, double step) {
    double mass_u[NODES], mass_w[NODES];
    const int on_u = has_mass(&m->u), on_w = has_mass(&m->w);
    vdouble sum_u = v_set(0), sum_w = v_set(0), density = v_set(0), cross = v_set(0);
    UNROLLED for (int i = 0; i < NODES; i += WIDTH) {
        vdouble du = step * v_load(NODE + i), weight = step * v_load(WEIGHT + i);
        vdouble inverse = 1.0 / (m->run + m->bend * du), w = m->w.t + du * inverse;
        vdouble f_w = on_w ? t_density(&m->w, w) : v_set(0);
        vdouble along_u = on_u ? weight * t_density(&m->u, m->u.t + du) : v_set(0);
        vdouble along_w = f_w * (weight * inverse) * (m->run * inverse);
        vdouble height = 1.0 + m->scale * w;
        if (on_u && on_w) density += along_u * f_w * (m->difference ? height * height : height);
        sum_u += along_u;
        sum_w += along_w;
        v_store(mass_u + i, along_u);
        v_store(mass_w + i, along_w);
    }
    UNROLLED for (int i = 0; i < NODES; i += WIDTH) {
        vdouble before = v_set(0);
        UNROLLED for (int j = 0; j < NODES; j++) before += v_load(BEFORE[j] + i) * mass_u[j];
        cross += before * v_load(mass_w + i);
    }
    double total_u = v_sum(sum_u), total_w = v_sum(sum_w), u_first = v_sum(cross);
    m->law.below += m->u.mass * total_w + u_first;
    m->law.above += m->w.mass * total_u + (total_u * total_w - u_first);
    m->law.density += v_sum(density);
    m->u.mass += total_u;
    m->w.mass += total_w;
}

INLINE void follow_curve(march *m) {
    while (!(is_done(&m->u) && is_done(&m->w))) {
        /* When one variate has no mass left, or has all but stopped, the curve may as well be
         * straight. */
        if (is_done(&m->u) || is_done(&m->w))
            m->run = 1, m->bend = 0;
        else if (m->run > 1e200)
            m->run = 1e200, m->bend = 0;
        double for_u = longest_step(&m->u), rise = longest_step(&m->w), for_w = INFINITY;
        if (!is_done(&m->w) && m->bend * rise < 1) for_w = m->run * rise / (1 - m->bend * rise);
        double step = for_u < for_w ? for_u : for_w;
        if (has_mass(&m->w) && m->bend * step > 0.3 * m->run) step = 0.3 * m->run / m->bend;
        if (has_mass(&m->u) || has_mass(&m->w)) integrate_panel(m, step);
        double growth = 1 + m->bend * step / m->run;
        advance(&m->u, step, step == for_u);
        advance(&m->w, step / (m->run + m->bend * step), step == for_w);
        m->run *= growth * growth;
        m->bend *= growth;
    }
}

KERNEL(void, pc_contrast_law_at,
       (const pc_pivot pair[2], int difference, double value, double neglect, pc_contrast_law *law),
       (pair, difference, value, neglect, law)) {
    int swap = difference && value < 0; /* so that the hyperbola's pole lies behind the march */
    const pc_pivot *w = pair + swap, *u = pair + !swap;
    double run = (difference ? u->mean / w->mean : value) * (w->scale / u->scale);
    double bend = difference ? fabs(value) / w->mean * w->scale : 0;
    march m = {start_axis(u, neglect),
               start_axis(w, neglect),
               fmin(fmax(run, 1e-150), 1e150),
               fmin(bend, 1e150),
               w->scale,
               difference,
               {0, 0, 0}};
    follow_curve(&m);
    law->below = swap ? m.law.above : m.law.below;
    law->above = swap ? m.law.below : m.law.above;
    law->density = m.law.density / w->scale / (difference ? w->mean : 1);
}

/* Fills `out` with max(0, 1 + scale T). */
INLINE void draw_heights(pc_stream *stream, int64_t count, const pc_pivot *pivot, double *out) {
    _Alignas(64) double gamma[PC_DRAWS];
    pc_fill_normal(stream, count, out);
    pc_fill_gamma(stream, count, pivot->df / 2, gamma);
    double scale = pivot->scale * sqrt(pivot->df / 2);
    for (int64_t i = 0; i < count; i += WIDTH) {
        vdouble t = v_load_upto(out + i, count - i) * v_rsqrt(v_load_upto(gamma + i, count - i));
        v_store(out + i, v_max(1.0 + scale * t, v_set(0)));
    }
}

KERNEL(void, pc_contrast_draw,
       (pc_stream * stream, int64_t count, const pc_pivot pair[2], int difference, double null,
        double *lower, double *upper, double hits[2]),
       (stream, count, pair, difference, null, lower, upper, hits)) {
    draw_heights(stream, count, pair, lower);
    draw_heights(stream, count, pair + 1, upper);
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
