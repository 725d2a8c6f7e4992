# Writes R's answers for cut() and for splines with knots. Run from the project's root.
library(splines)
panel <- read.csv("tests/reference/panel.csv")
new <- data.frame(x = c(-9, -1, 0.5, 9), year = c(2001, 2003, 2006, 2009))
fixed <- c(
  "cut(x, c(-Inf, -1, 0.12345, Inf))",
  "cut(year, c(2001, 2003, 2006))",
  "cut(year, seq(2001, 2009, by=4), include.lowest=TRUE)",
  "cut(year, c(2001, 2003, 2009), right=FALSE, include.lowest=TRUE)",
  "cut(year, breaks=c(2001, 2003, 2009), right=FALSE, labels=c('early', 'late'))",
  "bs(x, df=5)",
  "bs(x, knots=c(-1, 1))",
  "bs(x, knots=0, degree=1)",
  "bs(x, df=4, knots=c(-1, 1), Boundary.knots=c(-5, 5))",
  "bs(x, df=5, Boundary.knots=c(-2, 2))",
  "ns(x, knots=c(-1, 1))",
  "ns(x, knots=quantile(x, c(0.1, 0.5)))",
  "ns(x, df=3, Boundary.knots=c(-2, 2))"
)
learnt <- c("cut(x, 3)", "cut(x, quantile(x), include.lowest=TRUE)")
answer <- function(term) {
  fit <- suppressWarnings(lm(as.formula(paste("y ~", term)), panel))
  # R pads Inf with a space.
  found <- list(n = jsonlite::unbox(nobs(fit)), estimates = unname(coef(fit)),
                levels = gsub(" ", "", as.character(unlist(fit$xlevels))))
  if (term %in% fixed) found$predicted <- unname(suppressWarnings(predict(fit, new)))
  found
}
answers <- sapply(c(fixed, learnt), answer, simplify = FALSE)
writeLines(jsonlite::toJSON(answers, digits = 12, na = "null"), "tests/reference/functions.json")
