# Does the PIG test of a mean keep its level when the data are really beta?
#
#     PKG_CPPFLAGS="-I$INCLUDE" PKG_LIBS="$SHARED" R CMD SHLIB glue.c
#     Rscript size_study.R "$SHARED"
dyn.load(commandArgs(trailingOnly = TRUE)[1])
dyn.load(paste0("glue", .Platform$dynlib.ext))

pig_mean_tests <- function(x, eta0) {
  found <- .C("pig_mean_tests", as.double(x), nrow(x), ncol(x), as.double(eta0),
    pvalue = double(ncol(x)), status = integer(ncol(x)), NAOK = TRUE
  )
  data.frame(found[c("pvalue", "status")])
}

set.seed(2024)
x <- matrix(rbeta(20 * 5000, 4, 6), nrow = 20)
tests <- pig_mean_tests(x, 0.4)
cat(sprintf("size %.4f\n", mean(tests$pvalue <= 0.05)))
