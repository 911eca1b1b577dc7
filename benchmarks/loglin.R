# Time stats::loglin on one case, for peers.py. See contender.py for what is printed.
# Arguments: a file of doubles in R's order, its shape, the factors, the sweeps, seconds for repeats.
arguments <- commandArgs(trailingOnly = TRUE)
numbers <- function(text) as.integer(strsplit(text, ",")[[1]])
shape <- numbers(arguments[2])
factors <- lapply(strsplit(arguments[3], ";")[[1]], numbers)
data <- readBin(arguments[1], "double", prod(shape))
dim(data) <- shape
fitted <- NULL

run <- function() {
  start <- Sys.time()
  fitted <<- suppressWarnings(
    loglin(data, factors, fit = TRUE, eps = 0, iter = as.integer(arguments[4]), print = FALSE)$fit
  )
  as.numeric(Sys.time() - start, units = "secs")
}

cat("ready\n")
best <- run()
cat("done\n")
invisible(readLines("stdin", n = 1))
for (k in seq_len(min(floor(as.numeric(arguments[5]) / best), 200))) best <- min(best, run())

residual <- fitted - data
distance <- function(axes) {
  moved <- aperm(residual, c(axes, seq_along(shape)[-axes]))
  sum(abs(rowSums(moved, dims = length(axes))))
}
cat("result", best, max(sapply(factors, distance)) / sum(data), "\n")
