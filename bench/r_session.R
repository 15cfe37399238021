# Serves r_session.py. Each line of input is an expression, and is answered by a line with its
# numbers or its error. The calls are timed here, so that R does not pay for the pipe.

options(warn = -1)
calls <- list()

read_numbers <- function(path, rows, columns = NULL) {
  values <- readBin(path, "double", prod(rows, columns))
  if (is.null(columns)) values else matrix(values, rows, columns)
}

seconds <- function(call, count) {
  start <- unclass(Sys.time())
  for (i in seq_len(count)) call()
  unclass(Sys.time()) - start
}

input <- file("stdin", "r")
while (length(line <- readLines(input, 1))) {
  answer <- tryCatch(
    c("numbers", sprintf("%.17g", eval(str2lang(line)))),
    error = function(error) c("error", gsub("\n", " ", conditionMessage(error)))
  )
  cat(answer, "\n")
  flush(stdout())
}
