# Rscript gstat.R TRAIN GIVEN TEST [--lonlat]: ordinary kriging of each snapshot in TEST, with an
# exponential variogram pooled over the snapshots in TRAIN. Prints the scores, and then the CPU
# seconds.
suppressMessages(library(gstat))
arguments <- commandArgs(trailingOnly = TRUE)
tables <- lapply(arguments[1:3], read.csv)
if ("--lonlat" %in% arguments) {
  shrink <- cos(mean(tables[[1]]$y) * pi / 180)
  tables <- lapply(tables, transform, x = x * shrink)
}
extent <- sqrt(diff(range(tables[[1]]$x))^2 + diff(range(tables[[1]]$y))^2)
tables <- lapply(tables, function(table) split(table, table$snapshot))
names(tables) <- c("train", "given", "test")
start <- proc.time()

# A variogram needs no more snapshots than these.
train <- Filter(function(one) nrow(one) > 2, tables$train)
train <- train[unique(round(seq(1, length(train), length.out = 365)))]
bins <- do.call(rbind, lapply(train, function(one) {
  variogram(value ~ 1, ~ x + y, one, cutoff = extent / 2, width = extent / 30)
}))
sums <- rowsum(bins$np * cbind(1, bins$dist, bins$gamma), ceiling(bins$dist / (extent / 30)))
pooled <- bins[seq_len(nrow(sums)), ]
pooled[c("np", "dist", "gamma")] <- list(sums[, 1], sums[, 2] / sums[, 1], sums[, 3] / sums[, 1])
sill <- max(pooled$gamma)
model <- fit.variogram(pooled, vgm(sill, "Exp", extent / 6, sill / 10))

snapshots <- intersect(names(tables$test), names(tables$given))
forecast <- do.call(rbind, lapply(snapshots, function(name) {
  test <- tables$test[[name]]
  kriged <- krige(value ~ 1, ~ x + y, tables$given[[name]], test, model, debug.level = 0)
  cbind(error = test$value - kriged$var1.pred, std = sqrt(kriged$var1.var))
}))
seconds <- sum((proc.time() - start)[1:2])

z <- forecast[, "error"] / forecast[, "std"]
crps <- mean(forecast[, "std"] * (z * (2 * pnorm(z) - 1) + 2 * dnorm(z) - 1 / sqrt(pi)))
cat(sprintf("CRPS %.4g, %.1f%% covered\n%g\n", crps, 100 * mean(abs(z) < qnorm(0.95)), seconds))
