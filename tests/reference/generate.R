# Writes trial.csv and values.json. From the project's root: Rscript tests/reference/generate.R
# Needs car, lmtest, nortest, sandwich and jsonlite. The tests read the output, and need no R.
suppressMessages({library(car); library(lmtest); library(nortest); library(sandwich); library(splines)})

set.seed(7)
n <- 60
trial <- data.frame(
  dose = sample(1:6, n, TRUE), body.mass = round(rlnorm(n, 4, 0.3), 1), age = round(runif(n, 20, 70)),
  arm = sample(c("control", "high", "low"), n, TRUE), site = rep(1:10, 6), w = round(runif(n, 0.5, 4), 2),
  day = sample(n)
)
trial$y <- round(with(trial, 5 + dose * (1 + (arm == "high")) + 3 * log(body.mass) + rnorm(n, 0, 2) / sqrt(w)), 3)
trial$age[c(4, 31)] <- NA
trial$arm[12] <- NA
write.csv(trial, "tests/reference/trial.csv", row.names = FALSE)

example <- function(name) sprintf("examples/data/%s.csv", name)
own <- "tests/reference/trial.csv"
cases <- list(
  crime = list(data = example("statecrime"), formula = "murder ~ urban + poverty + hs_grad + single",
               options = list(reduced = "murder ~ poverty")),
  longley = list(data = example("longley"), formula = "totemp ~ ."),
  stackloss = list(data = example("stackloss"), formula = "stackloss ~ airflow * watertemp + I(acidconc^2)"),
  engel = list(data = example("engel"), formula = "log(foodexp) ~ poly(income, 3)"),
  factors = list(data = own, formula = "y ~ dose * arm + log(body.mass) + sqrt(age)", new = TRUE),
  two_factors = list(data = own, formula = "y ~ arm * factor(dose > 3) + scale(age)"),
  nested = list(data = own, formula = "y ~ arm / dose"),
  weighted = list(data = own, formula = "y ~ dose + arm + age", options = list(weights = "w"), new = TRUE),
  through_zero = list(data = own, formula = "y ~ dose + body.mass - 1"),
  cell_means = list(data = own, formula = "y ~ 0 + arm + dose", with_intercept = "y ~ arm + dose"),
  mean_only = list(data = own, formula = "y ~ 1"),
  replicates = list(data = own, formula = "y ~ dose", cells = "y ~ factor(dose)"),
  splines = list(data = own, formula = "y ~ ns(body.mass, df = 3) + bs(age, df = 4)", new = TRUE),
  ordered = list(data = own, formula = "y ~ dose + body.mass", options = list(order_by = "day", cov_type = "HAC")),
  hc0 = list(data = own, formula = "y ~ dose * arm", options = list(cov_type = "HC0", reduced = "y ~ dose + arm")),
  hc1 = list(data = own, formula = "y ~ dose + age", options = list(cov_type = "HC1", weights = "w")),
  hc2 = list(data = own, formula = "y ~ dose + age", options = list(cov_type = "HC2", alpha = 0.1)),
  hc3 = list(data = example("engel"), formula = "foodexp ~ income", options = list(cov_type = "HC3")),
  clustered = list(data = own, formula = "y ~ dose + arm", options = list(cluster = "site"))
)
new_rows <- data.frame(dose = c(2, 9), body.mass = c(50, 140), age = c(40, 60), arm = c("low", "high"), w = c(1, 3))

result <- function(test) list(statistic = unname(test$statistic), p_value = unname(test$p.value))
f_result <- function(table, row) list(statistic = table[row, grep("^F", names(table))], p_value = table[row, "Pr(>F)"])

assumption_tests <- function(fit, case, data) {
  e <- weighted.residuals(fit)
  tests <- list(shapiro_wilk = result(shapiro.test(e)), lilliefors = result(lillie.test(e)),
                anderson_darling = result(ad.test(e)), chi_square = result(pearson.test(e)))
  if (length(coef(fit)) == 1) return(tests)
  score <- ncvTest(fit)
  tests$cook_weisberg <- list(statistic = score$ChiSquare, p_value = score$p)
  if (!is.null(case$options$weights)) return(tests)
  if (!is.null(case$options$order_by)) fit <- lm(formula(fit), data[order(data[[case$options$order_by]]), ])
  tests$durbin_watson <- result(dwtest(fit, alternative = "two.sided", iterations = 200))
  tests$breusch_godfrey <- result(bgtest(fit))
  tests$reset <- result(resettest(fit))
  if (attr(terms(fit), "intercept")) tests$breusch_pagan <- result(bptest(fit))
  if (is.null(case$cells)) {
    fitted <- round(fitted(fit), 8)
    tests$brown_forsythe <- f_result(leveneTest(residuals(fit), factor(fitted > median(fitted))), 1)
  } else {
    tests$lack_of_fit <- f_result(anova(fit, lm(as.formula(case$cells), data)), 2)
    tests$white <- result(bptest(fit, ~ dose + I(dose^2), data = data))
  }
  tests
}

answer <- function(case) {
  data <- read.csv(case$data)
  options <- case$options
  w <- if (is.null(options$weights)) NULL else data[[options$weights]]
  fit <- do.call(lm, list(as.formula(case$formula), data, weights = w))
  used <- as.integer(names(residuals(fit)))
  df <- fit$df.residual
  covariance <- vcov(fit)
  if (!is.null(options$cluster)) {
    covariance <- vcovCL(fit, cluster = data[used, options$cluster], type = "HC1")
    df <- length(unique(data[used, options$cluster])) - 1
  } else if (identical(options$cov_type, "HAC")) {
    covariance <- NeweyWest(fit, lag = 3, order.by = data[used, options$order_by], prewhite = FALSE)
  } else if (!is.null(options$cov_type)) {
    covariance <- vcovHC(fit, type = options$cov_type)
  }
  table <- coeftest(fit, covariance, df = df)
  interval <- coefci(fit, level = 1 - if (is.null(options$alpha)) 0.05 else options$alpha, vcov. = covariance, df = df)
  about <- summary(fit)
  out <- list(
    fit = list(r_squared = about$r.squared, adj_r_squared = about$adj.r.squared, sigma = about$sigma,
               press = sum((weighted.residuals(fit) / (1 - hatvalues(fit)))^2), aic = AIC(fit) - 2),
    coefficients = list(estimate = table[, 1], std_error = table[, 2], p_value = table[, 4], ci_low = interval[, 1],
                        hc3_std_error = sqrt(diag(vcovHC(fit, type = "HC3")))),
    observations = list(row = used, residual = residuals(fit), leverage = hatvalues(fit), studentized = rstandard(fit),
                        studentized_deleted = rstudent(fit), cooks_d = cooks.distance(fit), dffits = dffits(fit),
                        covratio = covratio(fit)),
    last_dfbetas = dfbetas(fit)[, length(coef(fit))],
    tests = assumption_tests(fit, case, data)
  )
  labels <- attr(terms(fit), "term.labels")
  if (length(labels)) {
    slopes <- setdiff(names(coef(fit)), "(Intercept)")
    out$fit$f <- linearHypothesis(fit, diag(length(coef(fit)))[names(coef(fit)) %in% slopes, , drop = FALSE],
                                  vcov. = covariance)$F[2]
    out$terms <- list(sequential_ss = anova(fit)[labels, "Sum Sq"], partial_ss = Anova(fit)[labels, "Sum Sq"],
                      partial_f = Anova(fit, vcov. = covariance)[labels, "F"])
    if (length(labels) > 1) out$terms$gvif <- as.matrix(suppressWarnings(suppressMessages(vif(fit))))[, 1]
  }
  if (!is.null(case$with_intercept)) {
    # R measures these about zero unless the constant is written out.
    same <- lm(as.formula(case$with_intercept), data)
    about <- summary(same)
    out$fit[c("r_squared", "adj_r_squared", "f")] <- list(about$r.squared, about$adj.r.squared, about$fstatistic[[1]])
    out$terms$gvif <- vif(same)[, 1]
  }
  if (!is.null(options$reduced)) {
    reduced <- lm(as.formula(options$reduced), data[used, ])
    test <- waldtest(reduced, fit, vcov = covariance)
    out$comparison <- list(extra_ss = deviance(reduced) - deviance(fit), f = test$F[2], p_value = test$`Pr(>F)`[2])
  }
  if (isTRUE(case$new)) {
    bounds <- function(kind) {
      suppressWarnings(predict(fit, new_rows, interval = kind, weights = if (is.null(w)) 1 else new_rows$w))
    }
    options$predict <- new_rows
    out$predictions <- list(fitted = bounds("confidence")[, 1], ci_low = bounds("confidence")[, 2],
                            pi_high = bounds("prediction")[, 3])
  }
  c(list(data = case$data, formula = case$formula, options = options), out)
}

writeLines(jsonlite::toJSON(lapply(cases, answer), digits = I(11), auto_unbox = TRUE, null = "null"),
           "tests/reference/values.json")
