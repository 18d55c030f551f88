# Times one R contender's fit plus predict, in the manner of contenders.py.
arguments <- commandArgs(trailingOnly = TRUE)
name <- arguments[1]
job <- arguments[2]
n <- as.integer(arguments[3])
folder <- arguments[4]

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
  if (job == "interaction") terms <- c("s(X1)", "s(X2)", "ti(X1, X2)")
  family <- if (job == "logistic") binomial() else gaussian()
  table <- data.frame(X, y)
  if (job == "hourly counts") {
    table$X3 <- factor(table$X3)
    formula <- y ~ s(X1) + X3 + s(X2, bs = "cc", k = 24, by = X3)
    model <- mgcv::bam(formula, poisson(), table, knots = list(X2 = c(0, 24)), discrete = discrete)
    return(predict(model, table, type = "response"))
  }
  model <- mgcv::bam(reformulate(terms, "y"), family, table, discrete = discrete)
  predict(model, table)
}

contender <- switch(name,
  smooth.spline = function(X, y) {
    one <- function(y) predict(smooth.spline(X[, 1], y), X[, 1])$y
    if (is.matrix(y)) t(apply(y, 2, one)) else one(y)
  },
  fields = function(X, y) predict(fields::Tps(X, y, scale.type = "unscaled", give.warnings = FALSE)),
  bam_discrete = function(X, y) bam_fit(X, y, TRUE),
  bam = function(X, y) bam_fit(X, y, FALSE),
  lmer = function(X, y) {
    table <- data.frame(X, y)
    fitted(lme4::lmer(y ~ splines::ns(X1, df = 9) + (1 | X2), table))
  },
  multinom = function(X, y) {
    curves <- ~ s(X1, bs = "cr") + s(X2, bs = "cr") + s(X3, bs = "cr") + s(X4, bs = "cr")
    formulas <- list(update(curves, y ~ .), curves, curves, curves)
    table <- data.frame(X, y)
    t(predict(mgcv::gam(formulas, mgcv::multinom(K = 4), table), table, type = "response"))
  },
  gss = function(X, y) {
    table <- data.frame(X, y)
    formula <- reformulate(names(table)[seq_len(ncol(X))], "y")
    model <- if (job == "logistic") gss::gssanova(formula, "binomial", data = table) else
      gss::ssanova(formula, data = table)
    predict(model, table)
  }
)

if (name == "fields") suppressMessages(library(fields))
X <- matrix(read_doubles("X"), nrow = n, byrow = TRUE)
y <- drop(matrix(read_doubles("y"), nrow = n, byrow = TRUE))
if (name != "gss") {
  first <- seq_len(min(n, 600))
  invisible(contender(X[first, , drop = FALSE], if (is.matrix(y)) y[first, ] else y[first]))
}
before <- kilobytes("VmRSS")
cat("0\n")
input <- file("stdin", "r")
while (length(readLines(input, 1))) {
  times <- numeric()
  while (sum(times) < 0.3) {
    start <- Sys.time()
    fitted <- contender(X, y)
    times <- c(times, as.numeric(Sys.time() - start, units = "secs"))
  }
  cat(median(times), "\n")
}
writeBin(as.double(fitted), file.path(folder, name))
cat((kilobytes("VmHWM") - before) / 1000, "\n")
