# Fits mgcv's REML to each sample in a folder, and writes the linear predictors beside it.
suppressMessages(library(mgcv))
arguments <- commandArgs(TRUE)
family <- function() switch(arguments[1],
  gaussian = gaussian(), poisson = poisson(), binomial = binomial(), gamma = Gamma("log"),
  inverse_gaussian = inverse.gaussian("log"), negative_binomial = nb(),
  tweedie = Tweedie(1.5), quasipoisson = quasipoisson(), quasibinomial = quasibinomial())
for (path in Sys.glob(file.path(arguments[2], "*.sample"))) {
  rows <- data.frame(matrix(readBin(path, "double", 1e6), ncol = 4, byrow = TRUE))
  fit <- try(suppressWarnings(
    gam(X4 ~ s(X1, bs = "cr") + s(X2, bs = "cr") + s(X3, bs = "cr"), family(), rows, method = "REML")
  ), silent = TRUE)
  if (!inherits(fit, "try-error")) writeBin(c(fit$linear.predictors), paste0(path, ".fit"))
}
