# Fits the models that conformance.py lists in a folder, and writes each one's linear predictor
# with its standard error, and the AIC.
suppressMessages({library(mgcv); library(lme4); library(nlme); library(survival)})
folder <- commandArgs(TRUE)[1]

families <- list(
  gaussian = gaussian(), poisson = poisson(), quasipoisson = quasipoisson(),
  binomial = binomial(), quasibinomial = quasibinomial(), Gamma = Gamma("log"),
  inverse.gaussian = inverse.gaussian("log"), Tweedie = Tweedie(1.5, "log")
)

# mgcv spells lme4's random effects in its own way. It has no correlated ones, and would read
# their bar as "or", so independent ones stand in for those.
for_mgcv <- function(text) {
  text <- gsub("(1 + w | subject)", "(1 | subject) + (0 + w | subject)", text, fixed = TRUE)
  text <- gsub("(0 + h | subject)", "(1 | subject) + (1 | subject:h)", text, fixed = TRUE)
  text <- gsub("(1 | subject:h)", 's(subject, h, bs="re")', text, fixed = TRUE)
  text <- gsub("(0 + w | subject)", 's(w, subject, bs="re")', text, fixed = TRUE)
  gsub("(1 | subject)", 's(subject, bs="re")', text, fixed = TRUE)
}

# Least squares and survreg need columns of full rank.
full_rank <- function(text, table) {
  columns <- model.matrix(as.formula(text), table)
  pivots <- qr(columns)
  columns[, pivots$pivot[seq_len(pivots$rank)], drop = FALSE]
}

# R takes a gamma's weights for counts of rows, and mgcv 1.8-41 charges an inverse Gaussian three
# for each degree of freedom. So those two are worked out from the density at mgcv's fit.
aic <- function(model, family, table) {
  y <- table$y; mean <- fitted(model); weight <- table$weight
  log_density <- switch(family,
    Gamma = function(phi) dgamma(y, weight / phi, scale = mean * phi / weight, log = TRUE),
    inverse.gaussian = function(phi) -(log(2 * pi * phi * y^3) + (y - mean)^2 / (phi * mean^2 * y)) / 2,
    return(AIC(model))
  )
  best <- optimize(function(s) -2 * sum(log_density(exp(s))), c(-12, 4))
  best$objective + 2 * attr(logLik(model), "df")
}

fit <- function(text, family, table) {
  if (family %in% c("lognormal", "weibull")) {
    M <- full_rank(text, table)
    model <- survreg(Surv(y, event) ~ 0 + M, table, dist = family)
    found <- predict(model, type = "uquantile", p = 0.5, se.fit = TRUE)
    return(list("survival", found$fit, found$se.fit, AIC(model)))
  }
  if (family == "corAR1") {
    known <- if (grepl("offset", text)) log(table$exposure) else 0
    rows <- data.frame(y = table$y - known)
    rows$M <- full_rank(text, table)
    model <- gls(y ~ 0 + M, rows, corAR1())
    std <- sqrt(rowSums(rows$M %*% vcov(model) * rows$M))
    return(list("nlme", fitted(model) + known, std, AIC(gls(y ~ 0 + M, rows, corAR1(), method = "ML"))))
  }
  own <- if (family == "nb") nb() else families[[family]]
  model <- gam(as.formula(for_mgcv(text)), own, table, weights = weight, method = "REML")
  found <- predict(model, table, se.fit = TRUE, unconditional = TRUE)
  result <- list("mgcv", found$fit, found$se.fit, aic(model, family, table))
  # lme4 has no errors of predictions, and its AIC is the marginal one, so those stay mgcv's.
  if (grepl("|", text, fixed = TRUE) && !grepl("s\\(|te\\(", text) && family %in% c("gaussian", "poisson", "binomial")) {
    model <- if (family == "gaussian") lmer(as.formula(text), table, weights = weight)
             else glmer(as.formula(text), table, own, weights = weight)
    result[1:2] <- list("lme4", predict(model))
  }
  result
}

models <- read.csv(file.path(folder, "models.csv"))
for (k in seq_len(nrow(models))) {
  table <- read.csv(file.path(folder, paste0(k, ".csv")), stringsAsFactors = TRUE)
  setTimeLimit(elapsed = 20, transient = TRUE)
  found <- tryCatch(
    suppressWarnings(suppressMessages(fit(models$formula[k], models$family[k], table))),
    error = function(problem) NULL
  )
  setTimeLimit()
  if (!is.null(found)) {
    names(found) <- c("peer", "eta", "std", "aic")
    write.csv(data.frame(found), file.path(folder, paste0(k, ".out")), row.names = FALSE)
  }
}
