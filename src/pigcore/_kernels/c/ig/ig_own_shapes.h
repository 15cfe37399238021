/* Statistics for IG groups that each have their own lam. The k groups of each problem follow those
 * of the one before. */
#pragma once

#include "ig/ig_procedures.h"

/* Bartlett's statistic for equal lam, and Welch's for equal means. They set all but the p-value. */
void pigcore__bartlett_statistics(int64_t count, const pc_ig_summary *groups, int64_t k,
                                  pc_f_test *out);
void pigcore__welch_statistics(int64_t count, const pc_ig_summary *groups, int64_t k,
                               pc_f_test *out);

/* Draws count <= PC_MAX_DRAWS replicates of one problem under equal means, and counts those whose
 * Welch statistic is at least the `observed` one. */
int64_t pigcore__welch_hits(pc_stream *stream, int64_t count, const pc_ig_summary *groups,
                            int64_t k, double observed);
