/*
 * Suspension and eviction, over any number of rounds. It looks for a state that meets GOAL.
 *
 * A step is a final block: one event, then any evictions, then the cap. The adversary chooses the event, and so who seems
 * absent. It may take any voter's key, which also stands for a malicious owner, and such a key has signed everything.
 * Thefts and payments are bound only to leave a tolerated share malicious, also in what each operator has approved.
 */

#include "sets.pml"

#ifndef MOVES
#define MOVES 1 /* How often coins move. */
#endif
#ifndef STAKES
#define STAKES 25, 20, 20, 11, 24 /* The first three can fork once the last two are out. */
#endif
#ifndef CAMP
#define CAMP 0 /* Honest operators act in two camps: this set, and all others. */
#endif
#ifndef TARGETS
#define TARGETS ALL /* Whom the honest may approve evicting. */
#endif
#ifndef EXPOSED
#define EXPOSED ALL /* Whose key the adversary may take. */
#endif

#define NOBODY VOTERS /* An account that is offline. */
#define CAP 11
#define OVERLAP (2 * QUORUM - 100)

/* The ledger. */
byte coins[VOTERS + 1] = { STAKES, 0 };
byte absent;  /* The suspended who are on the cap's list. */
byte leftOut; /* Those whom an eviction has struck off it. */
byte evicted;
byte earlier[VOTERS]; /* For each of the absent, those who are before them on the list. */

/* Whom each camp has approved evicting. The adversary chooses when the last approval lands. */
byte approved[2];
/* For each approval, those who were absent when it was given and have been ever since. */
byte known[2 * VOTERS];
#define knownTo(c, v) known[VOTERS * (c) + (v)]

byte stolen;
byte tainted; /* Voters whose former key has left a thief's approvals behind, with APPROVALS_STAY. */
byte credit;  /* Evicted stake that counts towards the cap's base, with EVICTED_WIDEN_CAP. */
byte moves;

/* The next round's stake table, which is the ledger of one block ago. */
byte table[VOTERS];
byte tableStolen;
byte tableBase; /* With the absent. */

hidden byte i, j, u, amount, thieves, rest, out, ok, forks;
hidden int all, bad, side, before;

#define voting (ALL & ~absent & ~leftOut & ~evicted)
#define stake(set) weigh(coins, set)
#define overCap(set) (100 * stake(set) > CAP * (stake(voting | absent) + credit))

#define tolerated(part, whole) (100 * 100 * (part) < OVERLAP * (100 - CAP) * (whole))
#define toleratedIn(set) tolerated(stake(thieves & (set)), stake(set))

/* Two quorums with no honest voter in common. */
#define conflict (forks)
/* That is so for some way of dividing the honest stake. */
#define unsafe (100 * bad >= OVERLAP * all)

/* States that must be reachable, or the search would prove little. */
#define blockBy(set) isQuorum(weigh(table, set), all)
#define blockAfterSuspension (moves == 0 && evicted == 0 && blockBy(7))
#define blockAfterEviction (moves == 0 && (absent | leftOut) == 0 && evicted == one(4) && blockBy(7))
#define thiefEvicted (stolen & evicted && bad == 0)
#define staysOut (leftOut && all == stake(voting))

#ifndef GOAL
#define GOAL unsafe
#endif

inline judge() {
	all = weigh(table, ALL);
	bad = weigh(table, tableStolen);
	forks = false;
	if
	:: unsafe ->
		for (i : 0 .. ALL) {
			side = weigh(table, i & ~tableStolen);
			forks = forks || isQuorum(bad + side, all) && isQuorum(all - side, all)
		}
	:: else
	fi;
	assert(!(GOAL))
}

inline nextTable() {
	for (i : 0 .. VOTERS - 1) {
		table[i] = coins[i] * has(voting, i)
	}
	tableStolen = stolen & voting;
	tableBase = stake(voting | absent)
}

/* Sets ok if a set of malicious voters is tolerated now, and once all of either camp's approvals have done their worst. */
inline tolerate(set) {
	thieves = (set) & ~evicted;
	rest = voting | absent | thieves;
	ok = toleratedIn(rest);
	for (j : 0 .. 1) {
		rest = (voting | absent) & ~approved[j];
		for (i : 0 .. VOTERS - 1) {
			rest = rest & ~knownTo(j, i)
		}
		rest = rest | thieves;
		ok = ok && toleratedIn(rest)
	}
}

inline take(v) {
	tolerate(stolen | one(v));
	if
	:: ok && tolerated(weigh(table, tableStolen | one(v)), tableBase) ->
		printf("voter %d is malicious\n", v);
		stolen = stolen | one(v);
		tableStolen = tableStolen | (table[v] -> one(v) : 0)
	:: else
	fi
}

/* A payment that would leave too much with the malicious does not happen. */
inline pay(from, to, parts) {
	amount = coins[from] / parts;
	coins[from] = coins[from] - amount;
	coins[to] = coins[to] + amount;
	tolerate(stolen);
	if
	:: ok -> printf("voter %d pays %d to account %d\n", from, amount, to); moves++; coins[NOBODY] = 0
	:: else -> coins[from] = coins[from] + amount; coins[to] = coins[to] - amount
	fi
}

inline replaceKey(v) {
#ifdef APPROVALS_STAY
	tainted = tainted | stolen & one(v);
#endif
	stolen = stolen & ~one(v)
}

/* Suspension. */

#ifdef NO_CAP
#define maySuspend(v) (voting != one(v))
#else
#define maySuspend(v) !overCap(absent | one(v))
#endif

#ifdef KEYS_STAY
#define mayReturn(v) has(absent | leftOut | evicted, v)
#else
#define mayReturn(v) has(absent | leftOut, v)
#endif

inline strikeOff(v) {
	absent = absent & ~one(v);
	earlier[v] = 0;
	for (i : 0 .. VOTERS - 1) {
		earlier[i] = earlier[i] & ~one(v);
		knownTo(0, i) = knownTo(0, i) & ~one(v);
		knownTo(1, i) = knownTo(1, i) & ~one(v)
	}
	skip
}

/* Sets u to the one of the absent before whom there is just the given set. */
#define findAfter(set) u = 0; do :: has(absent, u) && earlier[u] == (set) -> break :: else -> u++ od

inline keepCap() {
#if !defined(NO_CAP) && !defined(CAP_ONLY_AT_ROLL_CALL)
	do
	:: overCap(absent) -> findAfter(absent & ~one(u)); printf("voter %d is put back\n", u); strikeOff(u)
	:: else -> break
	od;
#endif
	credit = (absent -> credit : 0)
}

/* Eviction. */

/* The command shows the table without the suspended, and with all of the operator's own approvals carried. */
inline approve(c, v) {
	thieves = stolen & ~evicted;
	rest = voting & ~approved[c] & ~one(v);
#ifdef ABSENT_SHOWN
	rest = rest | absent & ~approved[c] & ~one(v);
#endif
#ifdef APPROVALS_ONE_BY_ONE
	rest = voting & ~one(v);
#endif
#ifdef WARY_OPERATORS
	rest = rest | thieves;
#endif
#ifdef ANY_APPROVAL
	thieves = 0;
#endif
	if
	:: toleratedIn(rest) ->
		printf("voter %d may be evicted, says camp %d\n", v, c);
		approved[c] = approved[c] | one(v);
		knownTo(c, v) = absent & ~one(v)
	:: else
	fi
}

inline withdraw(c, v) {
	approved[c] = approved[c] & ~one(v);
	knownTo(c, v) = 0
}

#define backers(first, second) (voting & (stolen | tainted | (first) * (ALL & ~CAMP) | (second) * CAMP))
#define approvers(v) (backers(has(approved[0], v), has(approved[1], v)) & ~one(v))
#ifdef NO_QUORUM
#define carried(v) (approvers(v) != 0)
#else
#define carried(v) isQuorum(stake(approvers(v)), stake(voting))
#endif
#define mayEvict(v) (!has(evicted, v) && stake(voting & ~one(v)) > 0 && carried(v))

#ifdef OUT_WHENEVER
#define knewOf(v, u) true
#else
#define knewOf(v, u) isQuorum(stake(backers(has(knownTo(0, v), u), has(knownTo(1, v), u))), before)
#endif

inline evict(v) {
	printf("voter %d is evicted\n", v);
	before = stake(voting);
#ifdef EVICTED_WIDEN_CAP
	credit = (has(voting, v) && absent -> credit + coins[v] : credit);
#endif
	strikeOff(v);
	leftOut = leftOut & ~one(v);
	evicted = evicted | one(v);
	out = approved[0] >> v & 1 | (approved[1] >> v & 1) << 1; /* The camps that have reckoned with all of it. */
	do
	:: overCap(absent) ->
		findAfter(0);
		if
		:: knewOf(v, u) ->
			printf("voter %d stays out\n", u);
			out = out & (has(knownTo(0, v), u) | has(knownTo(1, v), u) << 1);
			strikeOff(u);
			leftOut = leftOut | one(u)
		:: else -> break
		fi
	:: else -> break
	od;
	for (j : 0 .. 1) {
		withdraw(j, v);
#ifndef OTHERS_APPROVALS_STAY
		for (i : 0 .. VOTERS - 1) {
			if :: !has(out, j) -> withdraw(j, i) :: else fi
		}
#endif
	}
	skip
}

#define choose(x) if :: x = 0 :: x = 1 :: x = 2 :: x = 3 :: x = 4 :: VOTERS == 6 -> x = 5 fi

active proctype network() {
	byte v, w;
	d_step { nextTable() }
	do
	:: atomic {
		if
		:: d_step { printf("next round\n"); nextTable() }; goto close
		:: d_step { printf("next round\n"); nextTable() }; goto count
		:: choose(v)
		fi;
		if
		:: d_step { has(EXPOSED & ~stolen & ~evicted, v) -> take(v) }
		:: d_step { has(stolen & ~evicted, v) -> printf("voter %d replaces their key\n", v); nextTable(); replaceKey(v) }
		:: d_step { has(voting, v) && maySuspend(v) ->
			printf("voter %d is suspended\n", v); nextTable(); earlier[v] = absent; absent = absent | one(v) }
		:: d_step { mayReturn(v) ->
			printf("voter %d returns by a notice\n", v); nextTable(); strikeOff(v); leftOut = leftOut & ~one(v); evicted = evicted & ~one(v) }
		:: d_step { has(evicted, v) -> printf("voter %d registers again\n", v); nextTable(); replaceKey(v); evicted = evicted & ~one(v) }
		:: has(TARGETS & ~evicted, v) ->
			if :: w = 0 :: CAMP -> w = 1 fi;
			if
			:: d_step { nextTable(); approve(w, v) }
			:: d_step { has(approved[w], v) -> printf("voter %d may stay, says camp %d\n", v, w); nextTable(); withdraw(w, v) }
			fi
		:: moves < MOVES ->
			if :: choose(w) :: w = NOBODY fi;
			if
			:: d_step { printf("next round\n"); nextTable(); pay(v, w, 1) }
			:: d_step { printf("next round\n"); nextTable(); pay(v, w, 2) }
			fi;
			goto count
		:: else
		fi;
		goto close;
		/* The ledger puts voters back before each count of approvals. */
count:
		skip;
#ifndef COUNT_BEFORE_CAP
		d_step { skip; keepCap(); skip };
#endif
		if
		:: mayEvict(0) -> v = 0
		:: mayEvict(1) -> v = 1
		:: mayEvict(2) -> v = 2
		:: mayEvict(3) -> v = 3
		:: mayEvict(4) -> v = 4
#if VOTERS == 6
		:: mayEvict(5) -> v = 5
#endif
		:: goto close
		fi;
		d_step { evict(v) };
		goto count;
close:
		skip;
		d_step { skip; keepCap(); v = 0; w = 0; judge() }
	}
	od
}
