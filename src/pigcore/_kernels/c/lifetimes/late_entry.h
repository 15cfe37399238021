/* What late entry does to a likelihood. It need no longer be concave. And if no unit was watched
 * from the age 0, it stays finite at an *edge* of the family, where no unit lives to enter: every
 * quantile and every chance of survival is 0 there. */
#pragma once

#include "lifetimes/censored_climb.h"

/* Whether the search that ended at `peak` was following a likelihood that rises toward the edge. */
int pigcore__heads_for_edge(pc_censored *sample, const pc_climb *climb, const pc_peak *peak);

/* The highest log-likelihood along the edge, which is -infinity if there is no edge. */
double pigcore__edge_loglik(pc_law family, pc_censored *sample);

/* Replaces `best`, a maximum with a quantile held, by any higher one that a scan of the remaining
 * parameter finds. The family must have two parameters. */
void pigcore__scan_held(pc_law family, pc_censored *sample, const pc_constraint *constraint,
                        pc_peak *best);
