# Fits one of the peers to each sample in a folder. Beside it go the location, the log scale, and
# the seconds that the fit took. A sample's last two columns are y's lower and upper bounds.
suppressMessages(library(mgcv))
arguments <- commandArgs(TRUE)
for (path in Sys.glob(file.path(arguments[2], "*.sample"))) {
  count <- as.integer(arguments[3])
  rows <- data.frame(matrix(readBin(path, "double", 1e6), ncol = count + 2, byrow = TRUE))
  names(rows)[count + 1:2] <- c("y", "upper")
  curves <- paste0("s(X", 1:count, ")", collapse = " + ")
  on <- function(response) as.formula(paste(response, "~", curves))
  seconds <- system.time(fit <- switch(arguments[1],
    gaulss = gam(list(on("y"), on("")), gaulss(), rows),
    scat = gam(on("y"), scat(), rows, method = "REML"),
    cnorm = gam(on("cbind(y, upper)"), cnorm(), rows, method = "REML"),
    gamm = gamm(on("y"), correlation = corARMA(p = 2), data = rows, method = "REML")$gam
  ))[["elapsed"]]
  eta <- as.matrix(predict(fit))
  scale <- if (ncol(eta) > 1) -log(fitted(fit)[, 2]) else 0 * eta
  writeBin(c(eta[, 1], scale, seconds), paste0(path, ".fit"))
}
