/* A set of voters is a byte with one bit for each, and a stake table is an array of five weights. */

#define one(v) (1 << (v))
#define has(set, v) ((set) >> (v) & 1)
#define weigh(w, set) (w[0] * has(set, 0) + w[1] * has(set, 1) + w[2] * has(set, 2) + w[3] * has(set, 3) + w[4] * has(set, 4))
#define ALL 31

#define QUORUM 69
#define isQuorum(part, whole) (100 * (part) >= QUORUM * (whole))
