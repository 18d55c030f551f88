# Times one R contender's fit plus predict, in the manner of contenders.py.
arguments <- commandArgs(trailingOnly = TRUE)
name <- arguments[1]
job <- arguments[2]
folder <- arguments[3]

read_doubles <- function(file) {
  path <- file.path(folder, file)
  readBin(path, "double", file.size(path) / 8)
}

kilobytes <- function(field) {
  if (!file.exists("/proc/self/status")) return(0)
  line <- grep(field, readLines("/proc/self/status"), value = TRUE)
  as.numeric(gsub("[^0-9]", "", line))
}

bam_fit <- function(X, y, discrete) {
  terms <- if (job == "surface") "s(X1, X2, k = 200)" else
    sprintf('s(X%d, bs = "cr", k = 20)', seq_len(ncol(X)))
  family <- if (job == "logistic") binomial() else gaussian()
  table <- data.frame(X, y)
  model <- mgcv::bam(reformulate(terms, "y"), family, table, discrete = discrete)
  predict(model, table)
}

contender <- switch(name,
  smooth.spline = function(X, y) predict(smooth.spline(X[, 1], y), X[, 1])$y,
  fields = function(X, y) predict(fields::Tps(X, y, scale.type = "unscaled", give.warnings = FALSE)),
  bam_discrete = function(X, y) bam_fit(X, y, TRUE),
  bam = function(X, y) bam_fit(X, y, FALSE),
  gss = function(X, y) {
    table <- data.frame(X, y)
    formula <- reformulate(names(table)[seq_len(ncol(X))], "y")
    model <- if (job == "logistic") gss::gssanova(formula, "binomial", data = table) else
      gss::ssanova(formula, data = table)
    predict(model, table)
  }
)

if (name == "fields") suppressMessages(library(fields))
y <- read_doubles("y")
X <- matrix(read_doubles("X"), nrow = length(y), byrow = TRUE)
if (name != "gss") {
  first <- seq_len(min(length(y), 600))
  invisible(contender(X[first, , drop = FALSE], y[first]))
}
before <- kilobytes("VmRSS")
times <- numeric()
while (sum(times) < 2 || (length(times) < 3 && sum(times) < 15)) {
  start <- Sys.time()
  fitted <- contender(X, y)
  times <- c(times, as.numeric(Sys.time() - start, units = "secs"))
}
writeBin(as.double(fitted), file.path(folder, "fitted"))
cat(sprintf('{"seconds": %g, "megabytes": %g}\n', median(times), (kilobytes("VmHWM") - before) / 1000))
