/* A set of voters is a byte with one bit for each, and a stake table is an array of their weights. */

#ifndef VOTERS
#define VOTERS 5 /* Or 6. */
#endif

#define one(v) (1 << (v))
#define has(set, v) ((set) >> (v) & 1)
#define weighFive(w, set) (w[0] * has(set, 0) + w[1] * has(set, 1) + w[2] * has(set, 2) + w[3] * has(set, 3) + w[4] * has(set, 4))
#if VOTERS == 6
#define weigh(w, set) (weighFive(w, set) + w[5] * has(set, 5))
#else
#define weigh(w, set) weighFive(w, set)
#endif
#define ALL (one(VOTERS) - 1)

#define QUORUM 69
#define isQuorum(part, whole) (100 * (part) >= QUORUM * (whole))
