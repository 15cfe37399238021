/* Prepares a censored sample for the likelihood, and checks whether that likelihood has a
 * maximum. */
#include <string.h>

#include "lifetimes/censored.h"

/* Rows with the same bounds are merged, by a hash table of 2^TABLE_BITS slots. A collision only
 * leaves some duplicates unmerged. */
enum { TABLE_BITS = 9 };

static pc_censoring kind_of(double low, double high, double upper) {
    return low == high ? PC_EXACT : high >= upper ? PC_RIGHT : low == 0 ? PC_LEFT : PC_INTERVAL;
}

static uint64_t hash(double low, double high) {
    uint64_t bits[2];
    memcpy(bits, &low, sizeof low), memcpy(bits + 1, &high, sizeof high);
    return ((bits[0] ^ bits[0] >> 29) * 3 + (bits[1] ^ bits[1] >> 31)) * 0x9e3779b97f4a7c15u >>
           (64 - TABLE_BITS);
}

static double count_of(const pc_observations *given, int64_t i) {
    return given->counts ? given->counts[i] : 1;
}

/* A unit that was right-censored at its own entry time adds nothing to the likelihood. */
static int is_informative(const pc_observations *given, int64_t i, double upper) {
    const double entry = given->entry ? given->entry[i] : 0;
    return count_of(given, i) > 0 && !(given->low[i] == entry && given->high[i] >= upper);
}

/* Hands out the work space to each kind of row. */
static void lay_out(const pc_observations *given, double upper, int has_motions, double *work,
                    pc_censored_rows *rows) {
    int64_t sizes[PC_CENSORINGS] = {0};
    for (int64_t i = 0; i < given->n; i++) sizes[kind_of(given->low[i], given->high[i], upper)]++;
    sizes[PC_ENTRY] = given->entry ? given->n : 0;
    for (int kind = 0; kind < PC_CENSORINGS; kind++) {
#define TAKE(field) rows[kind].field = (work += sizes[kind]) - sizes[kind]
        TAKE(y);
        TAKE(count);
        if (kind == PC_INTERVAL) {
            TAKE(high);
            TAKE(log_width);
        }
        if (!has_motions || kind == PC_ENTRY) continue;
        if (given->entry) TAKE(entry);
        for (int k = 0; k <= (kind == PC_INTERVAL); k++)
            for (int j = 0; j < PC_COORDINATES; j++) TAKE(motions[k][j]);
#undef TAKE
    }
}

/* Rows that keep their entry times are not merged. */
static void sort_by_kind(const pc_observations *given, double upper, pc_censored_rows *rows) {
    const double *low = given->low, *high = given->high;
    int64_t first[1 << TABLE_BITS], place[1 << TABLE_BITS];
    memset(first, -1, sizeof first);
    for (int64_t i = 0; i < given->n; i++) {
        if (!is_informative(given, i, upper)) continue;
        const pc_censoring kind = kind_of(low[i], high[i], upper);
        pc_censored_rows *to = rows + kind;
        const uint64_t slot = hash(low[i], high[i]);
        if (to->entry) {
            to->entry[to->n] = given->entry[i];
        } else if (first[slot] >= 0 && low[first[slot]] == low[i] && high[first[slot]] == high[i]) {
            to->count[place[slot]] += count_of(given, i);
            continue;
        }
        first[slot] = i, place[slot] = to->n;
        if (kind == PC_INTERVAL) {
            double width = log1p((high[i] - low[i]) / low[i]);
            to->high[to->n] = high[i], to->log_width[to->n] = log(fmin(width, 1500));
        }
        to->y[to->n] = kind == PC_LEFT ? high[i] : low[i], to->count[to->n++] = count_of(given, i);
    }
}

/* Stores the positive entry times as rows with negative counts, and returns the earliest entry. */
static double collect_entries(const pc_observations *given, double upper, pc_censored_rows *to) {
    if (!given->entry) return 0;
    int64_t place[1 << TABLE_BITS];
    double earliest = INFINITY;
    memset(place, -1, sizeof place);
    for (int64_t i = 0; i < given->n; i++) {
        const double entry = given->entry[i];
        if (!is_informative(given, i, upper)) continue;
        earliest = smaller(earliest, entry);
        if (entry == 0) continue;
        int64_t *known = place + hash(entry, 0);
        if (*known < 0 || to->y[*known] != entry)
            *known = to->n++, to->y[*known] = entry, to->count[*known] = 0;
        to->count[*known] -= count_of(given, i);
    }
    return earliest;
}

/* Replaces each bin of entry times, in `binned_entries`, by two rows with the bin's mean and
 * variance. */
static void bin_entries(pc_censored *sample) {
    const pc_censored_rows *rows = sample->rows + PC_ENTRY;
    const int bins = rows->n / 16 < PC_ENTRY_BINS ? (int)(rows->n / 16) : PC_ENTRY_BINS;
    if (bins < 8) return;
    double low = INFINITY, high = -INFINITY;
    struct bin_sums {
        double count, gaps, squares;
    } sums[PC_ENTRY_BINS] = {{0}};
    for (int64_t i = 0; i < rows->n; i++)
        low = smaller(low, rows->y[i]), high = larger(high, rows->y[i]);
    const double per_unit = (bins - 0.001) / larger(high - low, 1e-300);
    for (int64_t i = 0; i < rows->n; i++) {
        const double gap = rows->y[i] - low, count = rows->count[i];
        struct bin_sums *own = sums + (int)(gap * per_unit);
        own->count += count;
        own->gaps += count * gap;
        own->squares += count * gap * gap;
    }
    for (int bin = 0; bin < bins; bin++) {
        const double count = sums[bin].count, mean = sums[bin].gaps / count;
        const double spread = sqrt(larger(sums[bin].squares / count - mean * mean, 0));
        for (int side = -1; side <= 1 && count != 0; side += 2) {
            const int64_t k = sample->binned_entries.n++;
            sample->binned_entries.y[k] = low + mean + side * spread;
            sample->binned_entries.count[k] = count / 2;
        }
    }
}

/* Replaces each x by y = log(x/unit) - centre. */
static void to_logs(const pc_censored *sample, int64_t n, double *x) {
    pigcore__take_logs(n, x, sample->unit, x);
    for (int64_t i = 0; i < n; i++) x[i] -= sample->centre;
}

static double total(const pc_censored_rows *rows, const double *values) {
    double sum = 0;
    for (int64_t i = 0; i < rows->n; i++) sum += rows->count[i] * (values ? values[i] : 1);
    return sum;
}

/* The range within which a bound counts toward the centre and the spread, before centring. It is a
 * little wider than that from the lowest upper bound to the highest lower one. A bound beyond it,
 * such as a huge number that stands for an open end, says almost nothing. */
typedef struct {
    double least, most;
} telling_range;

static double drawn_in(double y, telling_range range) {
    return smaller(larger(y, range.least), range.most);
}

static void shift_bounds(pc_censored *sample, telling_range range, int64_t n, double *y, int is_low,
                         int is_exact) {
    double squares = 0, farthest = sample->max_abs, highest = -INFINITY;
    for (int64_t i = 0; i < n; i++) {
        const double distance = fabs(drawn_in(y[i], range) - sample->centre);
        y[i] -= sample->centre;
        squares += distance * distance;
        farthest = larger(farthest, distance);
        highest = larger(highest, y[i]);
    }
    sample->rms += squares;
    sample->max_abs = farthest;
    if (!(is_low && n && highest >= sample->highest_low)) return;
    sample->highest_low = highest;
    sample->may_end_there = is_exact;
}

/* Takes the logarithms of the bounds, and finds their centre and spread. */
static void describe_bounds(pc_censored *sample, double lowest_high) {
    pc_censored_rows *rows = sample->rows, *intervals = rows + PC_INTERVAL;
    const telling_range range = {log(lowest_high) - log(sample->unit) - 3, 3};
    double counts[PC_CENSORINGS], bounds = intervals->n, failures = 0;
    pigcore__take_logs(intervals->n, intervals->high, sample->unit, intervals->high);
    for (int kind = 0; kind < PC_CENSORINGS; kind++) {
        const pc_censored_rows *own = rows + kind;
        double count = 0, sum = 0;
        if (own->n) pigcore__take_logs(own->n, own->y, sample->unit, own->y);
        for (int64_t i = 0; i < own->n; i++) {
            count += own->count[i];
            sum += own->count[i] * drawn_in(own->y[i], range);
        }
        counts[kind] = count;
        bounds += own->n;
        if (kind == PC_RIGHT) continue;
        failures += count;
        sample->centre += sum;
        if (kind == PC_EXACT) sample->sum_of_logs = sum + count * log(sample->unit);
    }
    sample->centre /= failures;
    sample->size =
        counts[PC_EXACT] + counts[PC_INTERVAL] + smaller(counts[PC_LEFT], counts[PC_RIGHT]);
    for (int kind = 0; kind < PC_CENSORINGS; kind++)
        shift_bounds(sample, range, rows[kind].n, rows[kind].y, kind != PC_LEFT, kind == PC_EXACT);
    shift_bounds(sample, range, intervals->n, intervals->high, 0, 0);
    sample->rms = sqrt(sample->rms / bounds);
}

/* For current-status data, in which every row is left- or right-censored. A law can then spread
 * until its cdf is flat, and that limit fits best unless the units found failed are older on
 * average than the others. Age is measured on the scale on which the family's cdf first departs
 * from flat. */
static int has_trend(pc_law family, const pc_censored *sample) {
    double means[2];
    for (int side = 0; side < 2; side++) {
        const pc_censored_rows *rows = sample->rows + (side ? PC_RIGHT : PC_LEFT);
        double sum = 0;
        for (int64_t i = 0; i < rows->n; i++)
            sum += rows->count[i] *
                   (family == PC_KUMARASWAMY ? -log(sample->upper - rows->y[i]) : rows->y[i]);
        means[side] = sum / total(rows, NULL);
    }
    return means[0] > means[1] + 1e-12 * sample->max_abs;
}

pc_obstacle pigcore__read_censored(pc_law family, const pc_observations *given, double upper,
                                   int is_for_modified_root, double *work, pc_censored *sample) {
    double highest_low = 0, lowest_high = INFINITY, nobs = 0;
    for (int64_t i = 0; i < given->n; i++) {
        nobs += count_of(given, i);
        if (!is_informative(given, i, INFINITY)) continue;
        highest_low = larger(highest_low, given->low[i]);
        lowest_high = smaller(lowest_high, given->high[i]);
    }
    if (highest_low >= upper) return PC_BEYOND_UPPER;
    if (lowest_high >= upper) return PC_NO_FAILURE;
    if (highest_low == 0) return PC_ALL_LEFT;
    if (highest_low <= lowest_high) return PC_COMMON_POINT;

    *sample = (pc_censored){.nobs = nobs,
                            .unit = highest_low,
                            .highest_low = -INFINITY,
                            .checkpoints = sample->checkpoints};
    pc_censored_rows *rows = sample->rows, *intervals = rows + PC_INTERVAL;
    lay_out(given, upper, is_for_modified_root, work, rows);
    sort_by_kind(given, upper, rows);
    describe_bounds(sample, lowest_high);
    sample->upper = upper;
    if (upper < INFINITY) to_logs(sample, 1, &sample->upper);
    /* The entry times come last, so that they play no part in the centre or the spread. */
    const double earliest = collect_entries(given, upper, rows + PC_ENTRY);
    to_logs(sample, rows[PC_ENTRY].n, rows[PC_ENTRY].y);
    for (int kind = 0; kind < PC_CENSORINGS; kind++) {
        double *entry = rows[kind].entry; /* A row's own entry time may be 0. */
        for (int64_t i = 0; entry && i < rows[kind].n; i++)
            entry[i] = log(entry[i] / sample->unit) - sample->centre;
    }
    bin_entries(sample);
    sample->first_entry = log(earliest) - log(sample->unit) - sample->centre;
    const int is_one_sided = rows[PC_EXACT].n == 0 && intervals->n == 0;
    return is_one_sided && family != PC_IG && !has_trend(family, sample) ? PC_NO_TREND
                                                                         : PC_HAS_MAXIMUM;
}
