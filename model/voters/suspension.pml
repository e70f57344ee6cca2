/*
 * Suspension and eviction, over any number of rounds. It looks for a state that meets GOAL.
 *
 * A step is a final block with one event in it. The adversary chooses the event, and so who seems absent.
 * It may take any voter's key, which also stands for a malicious owner, and such a key has signed everything.
 * Thefts, payments, registrations and honest approvals are bound only to leave a tolerated share malicious.
 */

#include "sets.pml"

#ifndef MOVES
#define MOVES 1 /* How often coins move. */
#endif
#ifndef STAKES
#define STAKES 25, 20, 20, 11, 24 /* The first three can fork once the last two are out. */
#endif

#define VOTERS 5
#define NOBODY VOTERS /* An account that is offline. */
#define CAP 11
#define OVERLAP (2 * QUORUM - 100)

/* The ledger. */
byte coins[VOTERS + 1] = { STAKES, 0 };
byte suspended, evicted;
byte approved; /* Whom the honest have approved evicting. The adversary chooses when the last approval lands. */
byte stolen;
byte tainted; /* Voters whose former key has left a thief's approvals behind, with APPROVALS_STAY. */
byte credit;  /* Evicted stake that counts towards the cap's base, with EVICTED_WIDEN_CAP. */
byte moves;

/* The next round's stake table, which is the ledger of one block ago. */
byte table[VOTERS];
byte tableStolen;
byte tableBase; /* With the suspended. */

hidden byte i, amount;
hidden int all, bad, side;
hidden byte forks;

#define voting (ALL & ~suspended & ~evicted)
#define stake(set) weigh(coins, set)
#define overCap(set) (100 * stake(set) > CAP * (stake(~evicted) + credit))

#define tolerated(part, whole) (100 * 100 * (part) < OVERLAP * (100 - CAP) * (whole))
/* At worst every approved eviction of an honest voter takes effect, and none of a malicious one. */
#define toleratedWith(thieves, targets) tolerated(stake((thieves) & ~evicted), stake(~evicted & ((thieves) | ~(targets))))

/* Two quorums with no honest voter in common. */
#define conflict (forks)
/* That is so for some way of dividing the honest stake. */
#define unsafe (100 * bad >= OVERLAP * all)

/* States that must be reachable, or the search would prove little. */
#define blockBy(set) isQuorum(weigh(table, set), all)
#define blockAfterSuspension (moves == 0 && evicted == 0 && blockBy(7))
#define blockAfterEviction (moves == 0 && suspended == 0 && evicted == one(4) && blockBy(7))
#define thiefEvicted (stolen & evicted && bad == 0)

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
	tableBase = stake(~evicted)
}

#ifdef NO_CAP
#define maySuspend(v) (voting != one(v))
#else
#define maySuspend(v) !overCap(suspended | one(v))
#endif

#if defined(NO_CAP) || defined(CAP_ONLY_AT_ROLL_CALL)
#define mustPutBack false
#else
#define mustPutBack (suspended && overCap(suspended))
#endif

#ifdef ANY_APPROVAL
#define mayApprove(v) true
#else
#define mayApprove(v) toleratedWith(stolen, approved | one(v))
#endif

#define approvers(v) (voting & ~one(v) & (has(approved, v) -> ALL : stolen | tainted))
#ifdef NO_QUORUM
#define mayEvict(v) (approvers(v) != 0)
#else
#define mayEvict(v) isQuorum(stake(approvers(v)), stake(voting))
#endif

#ifdef KEYS_STAY
#define mayReturn(v) has(suspended | evicted, v)
#else
#define mayReturn(v) has(suspended, v)
#endif

inline evict(v) {
#ifdef EVICTED_WIDEN_CAP
	credit = (has(voting, v) && suspended -> credit + coins[v] : credit);
#endif
	evicted = evicted | one(v);
	suspended = suspended & ~one(v);
	approved = approved & ~one(v)
}

inline replaceKey(v) {
#ifdef APPROVALS_STAY
	tainted = tainted | stolen & one(v);
#endif
	stolen = stolen & ~one(v)
}

/* A payment that would leave too much with the malicious does not happen. */
inline pay(from, to, parts) {
	amount = coins[from] / parts;
	coins[from] = coins[from] - amount;
	coins[to] = coins[to] + amount;
	if
	:: toleratedWith(stolen, approved) -> printf("voter %d pays %d to account %d\n", from, amount, to); moves++; coins[NOBODY] = 0
	:: else -> coins[from] = coins[from] + amount; coins[to] = coins[to] - amount
	fi
}

#define mayTake(v) (toleratedWith(stolen | one(v), approved) && tolerated(weigh(table, tableStolen | one(v)), tableBase))

#define choose(x) if :: x = 0 :: x = 1 :: x = 2 :: x = 3 :: x = 4 fi

active proctype network() {
	byte v, w;
	d_step { nextTable() }
	do
	:: atomic {
		choose(v);
		if
		:: d_step { printf("next round\n"); nextTable() }
		:: d_step { !has(stolen | evicted, v) && mayTake(v) ->
			printf("voter %d is malicious\n", v); stolen = stolen | one(v); tableStolen = tableStolen | (table[v] -> one(v) : 0) }
		:: d_step { has(stolen, v) && !has(evicted, v) -> printf("voter %d replaces their key\n", v); nextTable(); replaceKey(v) }
		:: d_step { has(voting, v) && maySuspend(v) -> printf("voter %d is suspended\n", v); nextTable(); suspended = suspended | one(v) }
		:: d_step { mayReturn(v) ->
			printf("voter %d returns by a notice\n", v); nextTable(); suspended = suspended & ~one(v); evicted = evicted & ~one(v) }
		:: d_step { !has(approved | evicted, v) && mayApprove(v) ->
			printf("voter %d may be evicted, the honest say\n", v); nextTable(); approved = approved | one(v) }
		:: d_step { !has(evicted, v) && voting != one(v) && mayEvict(v) -> printf("voter %d is evicted\n", v); nextTable(); evict(v) }
		:: d_step { has(evicted, v) -> printf("voter %d registers again\n", v); nextTable(); replaceKey(v); evicted = evicted & ~one(v) }
		:: moves < MOVES ->
			if :: choose(w) :: w = NOBODY fi;
			if
			:: d_step { nextTable(); pay(v, w, 1) }
			:: d_step { nextTable(); pay(v, w, 2) }
			fi
		fi;
		do
		:: mustPutBack ->
			if
			:: has(suspended, 0) -> v = 0
			:: has(suspended, 1) -> v = 1
			:: has(suspended, 2) -> v = 2
			:: has(suspended, 3) -> v = 3
			:: has(suspended, 4) -> v = 4
			fi;
			printf("voter %d is put back\n", v);
			suspended = suspended & ~one(v)
		:: else -> break
		od;
		d_step { credit = (suspended -> credit : 0); v = 0; w = 0; judge() }
	}
	od
}
