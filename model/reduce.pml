/*
 * Lets one state stand for all that differ only in the names of hosts, or in what nothing will read.
 * That renames hosts as a run goes, so it is off where a trail is to be read.
 */

#ifdef REDUCE

hidden int spare;
#define swap(x, y) spare = x; x = y; y = spare

inline swapHosts(x, y) {
	swap(host[x].next[0], host[y].next[0]);
	swap(host[x].next[1], host[y].next[1]);
	swap(host[x].saved, host[y].saved);
	swap(host[x].known, host[y].known);
	swap(host[x].overtime, host[y].overtime);
	swap(host[x].floor, host[y].floor)
}

#define weight(h) (host[h].next[0] << 21 | host[h].next[1] << 16 | host[h].saved << 13 | host[h].known << 10 | \
	host[h].overtime << 7 | host[h].floor << 4)

inline order(x) {
	if
	:: weight(x) > weight(x + 1) -> swapHosts(x, x + 1)
	:: else
	fi
}

/* Tallies do not name hosts, so the three of one table are alike. */
inline reduceHost(h) {
	host[h].floor = (unspent(h, 0, LOCK(host[h].overtime)) || unspent(h, 1, LOCK(host[h].overtime)) -> host[h].floor : 0);
	j = h - h % VOTERS;
	order(j); order(j + 1); order(j)
}

/* The two tables are alike too. */
inline reduceStage() {
	if
	:: block[0].table == 1 ->
		block[0].table = 0;
		block[1].table = 1 - block[1].table;
		swapHosts(0, 3); swapHosts(1, 4); swapHosts(2, 5)
	:: else
	fi;
	reduceHost(0);
	reduceHost(VOTERS)
}

#else
#define reduceHost(h) skip
#define reduceStage() skip
#endif
