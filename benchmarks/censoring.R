# Fits survreg to each sample in a folder, and writes each row's risk beside it. A sample's
# columns are two predictors, y's lower and upper bounds, and the time of the risk.
library(splines)
library(survival)
arguments <- commandArgs(TRUE)
name <- switch(arguments[1], normal = "gaussian", student_t = "t", arguments[1])
df <- if (name == "t") 4
curve <- function(x) ns(x, knots = 1:3 / 4, Boundary.knots = 0:1)
for (path in Sys.glob(file.path(arguments[2], "*.sample"))) {
  rows <- data.frame(matrix(readBin(path, "double", 1e6), ncol = 5, byrow = TRUE))
  fit <- survreg(Surv(X3, is.finite(X4)) ~ curve(X1) + curve(X2), rows,
    dist = name, parms = df, control = survreg.control(maxiter = 200)
  )
  risk <- psurvreg(rows$X5, fit$linear.predictors, fit$scale, name, df)
  writeBin(as.vector(risk), paste0(path, ".fit"))
}
