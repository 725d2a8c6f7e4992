# Prints the seconds that R takes over a frame that is already in memory.
suppressMessages(library(car))
size <- as.integer(commandArgs(TRUE))
set.seed(0)
frame <- as.data.frame(matrix(rnorm(size[1] * size[2]), size[1]))
frame$y <- rowSums(frame) + rnorm(size[1])
cat(system.time({
  fit <- lm(y ~ ., frame)
  influence.measures(fit)
  vif(fit)
})[["elapsed"]])
