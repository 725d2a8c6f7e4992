# Prints the seconds that R takes over a frame that is already in memory.
suppressMessages(library(car))
size <- as.integer(commandArgs(TRUE))  # Rows, predictors, and a third for a logistic model.
set.seed(0)
frame <- as.data.frame(matrix(rnorm(size[1] * size[2]), size[1]))
is_logistic <- length(size) > 2
frame$y <- if (is_logistic) 1 * (rowSums(frame) / 4 + rlogis(size[1]) > 0) else rowSums(frame) + rnorm(size[1])
cat(system.time({
  fit <- if (is_logistic) glm(y ~ ., binomial, frame) else lm(y ~ ., frame)
  influence.measures(fit)
  vif(fit)
})[["elapsed"]])
