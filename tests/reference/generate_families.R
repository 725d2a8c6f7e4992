# Writes families.csv and families.json: generalised linear models as R, MASS, car and sandwich give them.
# Run from this folder with: Rscript generate_families.R
suppressMessages({library(MASS); library(car); library(sandwich); library(lmtest); library(jsonlite)})

set.seed(5)
n <- 90
d <- data.frame(x = round(rnorm(n), 2), z = round(runif(n, 1, 4), 2), g = rep(c("a", "b", "c"), n / 3),
                treated = rbinom(n, 1, 0.5), site = rep(1:15, each = 6), w = sample(1:3, n, TRUE),
                trials = sample(5:20, n, TRUE), years = round(runif(n, 0.5, 3), 1))
eta <- 0.7 * d$x - 0.2 * d$z + 0.5 * (d$g == "b") + 0.6 * d$treated
d$sick <- ifelse(runif(n) < plogis(eta), "yes", "no")
d$hits <- rbinom(n, d$trials, plogis(eta))
d$visits <- rpois(n, d$years * exp(0.5 + eta))
d$days <- rnbinom(n, size = 1.5, mu = exp(1.5 + eta))
d$cost <- round(rgamma(n, 6, 6 / (4 + 0.6 * d$x + d$z)), 2)
write.csv(d, "families.csv", row.names = FALSE, quote = FALSE)
d$sick <- factor(d$sick)
d$g <- factor(d$g)

terms <- "x + z + g + treated"
case <- function(left, family, link, right = terms, weights = NULL)
  list(left = left, right = right, family = family, link = link, weights = weights)
cases <- list(
  logit = case("sick", "binomial", "logit"),
  product = case("sick", "binomial", "logit", "x * g + z + treated"),
  probit = case("sick", "binomial", "probit"),
  cloglog = case("sick", "binomial", "cloglog", weights = "w"),
  trials = case("cbind(hits, trials - hits)", "binomial", "logit"),
  shares = case("I(hits / trials)", "binomial", "probit", weights = "trials"),
  quasibinomial = case("cbind(hits, trials - hits)", "quasibinomial", "logit"),
  exposure = case("visits", "poisson", "log", paste(terms, "+ offset(log(years))")),
  no_constant = case("visits", "poisson", "log", "0 + x + z + treated", weights = "w"),
  quasipoisson = case("days", "quasipoisson", "log"),
  negative_binomial = case("days", "negative_binomial", "log"),
  gamma_log = case("cost", "gamma", "log", weights = "w"),
  gamma_inverse = case("cost", "gamma", "inverse"),
  gamma_identity = case("cost", "gamma", "identity"),
  gaussian_log = case("cost", "gaussian", "log")
)

exact <- glm.control(epsilon = 1e-14, maxit = 200)
fitted_by_r <- function(formula, one) {
  d$weight <- if (is.null(one$weights)) rep(1, n) else d[[one$weights]]
  if (one$family == "negative_binomial") return(glm.nb(formula, d, control = glm.control(1e-12, 200)))
  family <- get(if (one$family == "gamma") "Gamma" else one$family)(link = one$link)
  fit <- function(start) do.call(glm, list(formula, family, d, quote(weight), start = start, control = exact))
  fit(coef(fit(NULL)))  # Its leverages are those of the step before the last.
}

# The mean response with one column set to `high`, less that with `low`, and its delta-method error.
effect <- function(m, name, high, low, length = 1) {
  value <- function(b) {
    m$coefficients <- b
    at <- function(v) { d[[name]] <- v; weighted.mean(predict(m, d, type = "response"), m$prior.weights) }
    (at(high) - at(low)) / length
  }
  b <- coef(m)
  gradient <- sapply(seq_along(b), function(j) {
    step <- 1e-5 * (seq_along(b) == j)
    (value(b + step) - value(b - step)) / 2e-5
  })
  c(value(b), sqrt(drop(gradient %*% vcov(m) %*% gradient)))
}

described <- function(one) {
  formula <- paste(one$left, "~", one$right)
  smaller <- sub("z \\+ ", "", sub(" \\+ treated", "", formula))
  m <- fitted_by_r(as.formula(formula), one)
  reduced <- fitted_by_r(as.formula(smaller), one)
  table <- summary(m)$coefficients
  tests <- Anova(m)
  new <- predict(m, d[1:3, ], se.fit = TRUE)
  is_nb <- one$family == "negative_binomial"
  inflation <- suppressWarnings(suppressMessages(vif(m)))
  first <- 1:12
  list(
    formula = formula, reduced = smaller,
    options = Filter(Negate(is.null), one[c("family", "link", "weights")]),
    estimates = table[, 1], std_errors = table[, 2], p_values = table[, 4],
    hc3 = sqrt(diag(vcovHC(m, "HC3"))), hc1 = sqrt(diag(vcovHC(m, "HC1"))),
    clustered = sqrt(diag(vcovCL(m, d$site, "HC1"))), clustered_p = coeftest(m, vcovCL(m, d$site, "HC1"))[, 4],
    fit = list(deviance = deviance(m), null_deviance = m$null.deviance, aic = AIC(m), theta = if (is_nb) m$theta else NA,
               dispersion = sum(residuals(m, "pearson")^2) / df.residual(m)),
    lr_chi2 = tests[, 1], lr_p_value = tests[, 3],
    sequential_ss = suppressWarnings(anova(m))$Deviance[-1],
    gvif = if (is.matrix(inflation)) inflation[, 1] else inflation,
    reduced_drop = if (is_nb) anova(reduced, m)[2, "LR stat."] else deviance(reduced) - deviance(m),
    rows = lapply(list(fitted = fitted(m), leverage = hatvalues(m), cooks_d = cooks.distance(m),
                       studentized = rstandard(m), studentized_deleted = rstudent(m), dffits = dffits(m),
                       covratio = covratio(m), deviance_residual = residuals(m),
                       pearson_residual = residuals(m, "pearson")), function(v) unname(v[first])),
    new_linear = new$fit, new_error = new$se.fit, new_fitted = family(m)$linkinv(new$fit),
    x = effect(m, "x", d$x + 1e-4, d$x - 1e-4, 2e-4), treated = effect(m, "treated", 1, 0)
  )
}
writeLines(toJSON(lapply(cases, described), digits = I(8), auto_unbox = TRUE, na = "null"), "families.json")
