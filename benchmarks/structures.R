# Fits a peer to the table in a file, and prints its seconds and then its numbers.
arguments <- commandArgs(TRUE)
d <- read.csv(arguments[2])
if (arguments[1] == "lmer") {
  suppressMessages(library(lme4))
  seconds <- system.time(fit <- lmer(y ~ x + (1 + x | g), d))[["elapsed"]]
  values <- c(VarCorr(fit)$g)
} else {
  suppressMessages(library(mgcv))
  size <- as.integer(arguments[3])
  seconds <- system.time(
    fit <- gam(y ~ s(x, bs = "ad", k = size), data = d[!is.na(d$y), ], method = "REML")
  )[["elapsed"]]
  values <- predict(fit, d)
}
writeLines(format(c(seconds, values), digits = 12))
