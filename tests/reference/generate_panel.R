# Writes an unbalanced panel and R's answers for it. Run from the project's root.
suppressMessages({library(sandwich); library(car); library(plm)})
set.seed(7)
panel <- expand.grid(year = 2001:2009, firm = sprintf("f%02d", 1:24), stringsAsFactors = FALSE)
level <- rnorm(24)[as.integer(factor(panel$firm))]
panel$x <- round(level + rnorm(nrow(panel)), 4)
panel$z <- round(rnorm(nrow(panel)), 4)
panel$a <- sample(c("p", "q", "r"), nrow(panel), TRUE)
panel$b <- sample(c("u", "v"), nrow(panel), TRUE, c(0.3, 0.7))
panel$w <- round(runif(nrow(panel), 0.5, 3), 2)
panel$y <- round(0.5 * panel$x - panel$z + 2 * level + sin(panel$year) + rnorm(nrow(panel)), 4)
panel <- panel[sample(nrow(panel), 180), ]
write.csv(panel, "tests/reference/panel.csv", row.names = FALSE)

slopes <- c("x", "z")
errors <- function(covariance) sqrt(diag(covariance)[slopes])
with_dummies <- function(weights) {
  fit <- lm(y ~ x + z + firm + factor(year), panel, weights = weights)
  raw <- function(cluster) vcovCL(fit, cluster = cluster, type = "HC0", cadjust = FALSE)
  n <- nrow(panel)
  list(estimate = coef(fit)[slopes], classical = errors(vcov(fit)), HC1 = errors(vcovHC(fit, "HC1")),
       HC3 = errors(vcovHC(fit, "HC3")), r_squared = summary(fit)$r.squared,
       adj_r_squared = summary(fit)$adj.r.squared, aic = AIC(fit) - 2,
       # fixest's factors: the effects nested in a cluster do not count, and two ways take the smaller G.
       firm = errors(raw(~firm) * 24 / 23 * (n - 1) / (n - 2 - 9)),
       two_way = errors(raw(~firm + year) * 9 / 8 * (n - 1) / (n - 3)),
       leverage = hatvalues(fit), residual = residuals(fit), fitted = fitted(fit), cooks_d = cooks.distance(fit),
       studentized_deleted = rstudent(fit), dffits = dffits(fit), covratio = covratio(fit),
       dfbetas = dfbetas(fit)[, "x"])
}
indexed <- pdata.frame(panel, c("firm", "year"))
pooled <- lm(y ~ x + z, panel)
coded <- function(contrast) unname(coef(lm(y ~ C(factor(a), contrast) + x, panel)))
type3 <- Anova(lm(y ~ a * b + x * b, panel, contrasts = list(a = contr.sum, b = contr.sum)), type = 3)
blocks <- list(lm(y ~ x, panel), lm(y ~ x + a, panel), lm(y ~ x + a + z, panel))
shifted <- lm(y ~ x + offset(2 * z), panel)
writeLines(jsonlite::toJSON(list(
  plain = with_dummies(NULL), weighted = with_dummies(panel$w),
  within_r_squared = summary(plm(y ~ x + z, indexed, effect = "twoways"))$r.squared[["rsq"]],
  two_way = errors(vcovCL(pooled, cluster = ~firm + year, type = "HC1")),
  hac_within = errors(vcovNW(plm(y ~ x + z, pdata.frame(subset(panel, ave(year, firm, FUN = function(t) max(t) - min(t) + 1 == length(t)) == 1), c("firm", "year")), model = "pooling"), maxlag = 2)),
  lagged = coef(plm(diff(y) ~ lag(x) + diff(z) + lag(x, 2), indexed, model = "pooling")),
  Sum = coded(contr.sum), Helmert = coded(contr.helmert), Poly = coded(contr.poly),
  type3 = list(ss = type3[c("a", "b", "x", "a:b", "b:x"), "Sum Sq"], f = type3[c("a", "b", "x", "a:b", "b:x"), "F value"]),
  blocks = list(r_squared = sapply(blocks, function(m) summary(m)$r.squared),
                f = c(summary(blocks[[1]])$fstatistic[[1]], anova(blocks[[1]], blocks[[2]])$F[2], anova(blocks[[2]], blocks[[3]])$F[2])),
  offset = list(estimate = coef(shifted), fitted = fitted(shifted)[1:3], pi_high = predict(shifted, panel[1:3, ], interval = "prediction")[, 3]),
  mahalanobis = mahalanobis(panel[slopes], colMeans(panel[slopes]), cov(panel[slopes]))[1:5]
), digits = I(11), auto_unbox = TRUE), "tests/reference/panel.json")
