# Fits mgcv's REML to each sample in a folder. Beside it go the linear predictor and the terms,
# their unconditional standard errors, and in the first rows of a last column the terms' p-values.
suppressMessages(library(mgcv))
arguments <- commandArgs(TRUE)
family <- function() switch(arguments[1],
  gaussian = gaussian(), poisson = poisson(), binomial = binomial(), gamma = Gamma("log"),
  negative_binomial = nb(), tweedie = Tweedie(1.5))
for (path in Sys.glob(file.path(arguments[2], "*.sample"))) {
  if (file.exists(paste0(path, ".fit"))) next
  rows <- data.frame(matrix(readBin(path, "double", 1e6), ncol = 5, byrow = TRUE))
  fit <- try(suppressWarnings(
    gam(X5 ~ s(X1) + s(X2) + s(X3) + s(X4), family(), rows, method = "REML")
  ), silent = TRUE)
  if (inherits(fit, "try-error")) next
  whole <- predict(fit, se.fit = TRUE, unconditional = TRUE)
  terms <- predict(fit, type = "terms", se.fit = TRUE, unconditional = TRUE)
  p <- rep_len(summary(fit)$s.pv, nrow(rows))
  writeBin(c(whole$fit, terms$fit, whole$se.fit, terms$se.fit, p), paste0(path, ".fit"))
}
