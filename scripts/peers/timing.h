/* What the peers in C and C++ share. Each is called as PROGRAM SECONDS CASE..., times every way that it knows
 * to do each of those cases of `iqloop bench`, and prints a line of JSON for each way. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

static double seconds;
static char **cases;

static void read_arguments(int argc, char **argv) {
  if (argc < 3 || atof(argv[1]) <= 0) {
    fprintf(stderr, "usage: %s SECONDS CASE...\n", argv[0]);
    exit(2);
  }
  seconds = atof(argv[1]);
  cases = argv + 2;
}

static int wanted(const char *name) {
  for (char **asked = cases; *asked; asked++)
    if (strcmp(*asked, name) == 0) return 1;
  return 0;
}

static double cpu_time(void) {
  struct timespec t;
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &t);
  return t.tv_sec + t.tv_nsec * 1e-9;
}

/* Repeats the statements, which handle so many items, and prints millions of items a CPU second. As in
 * `iqloop bench`, the first pass is not counted, and the passes between two readings of the clock grow in number. */
#define MEASURE(peer, name, items, ...)                                                        \
  do {                                                                                         \
    if (!wanted(name)) break;                                                                  \
    { __VA_ARGS__; }                                                                           \
    double start = cpu_time(), done = 0;                                                       \
    for (long passes = 1; cpu_time() - start < seconds; passes += 1 + passes / 8)              \
      for (long pass = 0; pass < passes; pass++, done += (items)) { __VA_ARGS__; }             \
    double speed = done / (cpu_time() - start) / 1e6;                                          \
    printf("{\"peer\": \"%s\", \"case\": \"%s\", \"speed\": %.4g}\n", peer, name, speed);      \
  } while (0)
