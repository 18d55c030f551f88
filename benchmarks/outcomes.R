# Fits mgcv to each of the tables in a folder, and writes its predictions and seconds beside them.
suppressMessages(library(mgcv))
arguments <- commandArgs(TRUE)
outcome <- arguments[1]
for (path in list.files(arguments[2], "csv$", full.names = TRUE)) {
  d <- read.csv(path)
  curves <- paste0("s(", grep("^x", names(d), value = TRUE), ")", collapse = " + ")
  f <- as.formula(paste("y ~", curves))
  seconds <- system.time(fit <- switch(outcome,
    cox = gam(f, cox.ph(), d, weights = event),
    ordinal = gam(f, ocat(R = max(d$y)), d, method = "REML"),
    beta = gam(f, betar(), d, method = "REML"),
    gam(list(f, ~ s(x0)), ziplss(), d)
  ))[["elapsed"]]
  values <- if (inherits(fit$family, "general.family") && outcome != "cox") {
    eta <- predict(fit)
    eta[, 1] - log(-expm1(-exp(eta[, 1]))) + log(-expm1(-exp(eta[, 2])))
  } else predict(fit)
  writeLines(format(c(seconds, values), digits = 12), sub("csv$", "out", path))
}
