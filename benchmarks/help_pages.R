# Writes the table of each page that help_pages.py lists in a folder, with R's fit beside it.
suppressMessages({library(mgcv); library(lme4)})
folder <- commandArgs(TRUE)[1]
pages <- read.csv(file.path(folder, "pages.csv"))

for (k in seq_len(nrow(pages))) {
  set.seed(k)
  capture.output(table <- as.data.frame(eval(parse(text = pages$table[k]))))
  formula <- as.formula(pages$formula[k])
  family <- pages$family[k]
  if (grepl("|", pages$formula[k], fixed = TRUE)) {
    model <- if (family == "gaussian") lmer(formula, table) else glmer(formula, table, family)
    fit <- list(predict(model), sd(predict(model)))
  } else {
    fit <- predict(gam(formula, family, table, method = "REML"), se.fit = TRUE)
  }
  # A factor's levels may be numerals, which would be read back as numbers.
  for (name in names(Filter(is.factor, table))) table[[name]] <- paste0("level ", table[[name]])
  table[c("eta_in_r", "unit_in_r")] <- fit
  write.csv(table, file.path(folder, paste0(k, ".csv")), row.names = FALSE)
}
