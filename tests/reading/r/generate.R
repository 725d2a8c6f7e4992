# Writes the files beside it. Run it in this folder; it needs the packages haven, tibble and bit64.
d <- tibble::tibble(
  x = c(1.5, NA, 3), count = c(4L, 5L, NA), serial = 1:3, flag = c(TRUE, NA, FALSE),
  size = factor(c("small", "large", NA), c("small", "large"), ordered = TRUE),
  name = c("Zo\u00eb", NA, iconv("Ren\u00e9", "UTF-8", "latin1")),
  day = as.Date(c("1970-01-02", NA, "1971-01-01")),
  moment = as.POSIXct("1970-01-01 12:00", tz = "UTC") + 86400 * 0:2,
  wait = as.difftime(c(6, 12, 36), units = "hours"),
  big = bit64::as.integer64(c("5000000000", NA, "7")),
  edu = haven::labelled_spss(c(2, 1, 9), c(low = 1, high = 2, none = 9), na_values = 9, label = "Schooling"),
  nested = list(1, "a", 1:3)
)
saveRDS(d, "types.rds")
saveRDS(d, "types-ascii.rds", ascii = TRUE, version = 2)
first <- data.frame(x = c(1, 2), y = c(3, 4), row.names = c("a", "b"))
second <- cbind(u = c(5, 6), v = c(7, 8))
fit <- lm(y ~ x, first)
action <- function() stop("never run")
save(action, first, second, fit, file = "workspace.RData", compress = "xz")
saveRDS(1:2e9, "sequence.rds")
saveRDS(letters, "letters.rds", compress = "bzip2")
model <- glm(y ~ x, poisson, first)
save(first, model, file = "with-glm.RData", compress = "xz")
