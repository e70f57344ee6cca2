/*
 * The old chain and two restarts of it, with or without --give-up. It looks for a state that meets GOAL.
 *
 * Honest voters may sign either restart, abandon it, and move to one that has been carried out. The malicious
 * voter is on every ledger at once, and can complete a restart that the others have abandoned.
 * The goals say what would happen if two ledgers met in a state, and each saw all that the other has.
 */

#include "sets.pml"

#ifndef STAKES
#define STAKES 10, 20, 45, 0, 25 /* They make 100. */
#endif
#define M 4
#define OLD 2

byte stakes[5] = { STAKES };
#define stake(set) weigh(stakes, set)

/* Where the honest voters are. Their latest signature or notice says so. */
byte at[3] = { 0, 0, 15 };
byte claimed[2]; /* The malicious voter, if their latest is for this restart. */

bit done[2];
byte signers[2], returned[2];

bit oldBlock;    /* The old chain has a final block after the fork. */
bit oldLater[2]; /* It has one that was made after this restart was carried out. */
byte since[2];   /* Who has returned since the last such. */

#define members(l) (signers[l] | returned[l])
#define confirms(l) (done[l] && at[l] && isQuorum(stake(members(l) & (at[l] | one(M))), stake(members(l))))
#define oldConfirms isQuorum(stake(at[OLD] | one(M)), 100)

#ifdef RETURNS_IGNORED
#define own(l) signers[l]
#else
#define own(l) members(l)
#endif

/* The stake behind restart l, and behind its rival, as a node of l counts. */
#if defined(RIVAL_SIGNERS_ONLY)
#define ours(l) stake(own(l))
#define theirs(l) stake(signers[1 - l] & ~own(l))
#elif defined(NO_ORDER)
#define ours(l) stake(own(l))
#define theirs(l) stake(own(1 - l))
#else
#define behind(l) (own(l) & ~(members(1 - (l)) & ~(at[l] | claimed[l])))
#define ours(l) stake(behind(l))
#define theirs(l) stake(behind(1 - l))
#endif

/* A quorum made that block, so at most the rest was behind this ledger then, whoever else has signed. */
#ifdef OLD_BLOCKS_UNDATED
#define outvoted(l) false
#else
#define outvoted(l) (oldLater[l] && 2 * (100 - QUORUM + stake(since[l])) <= 100)
#endif

#if defined(NEVER_STOP)
#define yieldsToRival(l) false
#define yieldsToOld(l) false
#elif defined(ALWAYS_STOP)
#define yieldsToRival(l) done[1 - l]
#define yieldsToOld(l) oldBlock
#else
#define yieldsToRival(l) (done[1 - l] && theirs(l) >= ours(l))
#define yieldsToOld(l) (oldBlock && (2 * stake(own(l)) <= 100 || outvoted(l)))
#endif

#define either(holds) (holds(0) || holds(1))

/* Two ledgers have met, and both go on confirming. The old chain never stops, and shows its next block. */
#define bothRestarts (confirms(0) && confirms(1) && !yieldsToRival(0) && !yieldsToRival(1))
#define besideOld(l) (confirms(l) && oldConfirms && oldLater[l] && since[l] == 0 && !yieldsToOld(l))
#define bothWithOld either(besideOld)
#define conflict (bothRestarts || bothWithOld)

/* A ledger stops, though its honest voters outweigh the other's together with the malicious one. */
#define stoppedByLess(l) (done[l] && \
	(yieldsToRival(l) && stake(at[l]) > stake(at[1 - l] | one(M)) || yieldsToOld(l) && 2 * stake(at[l]) > 100))
#define stall either(stoppedByLess)
#define unsafe (conflict || stall)

/* States that must be reachable, or the search would prove little. */
#define oneGoesOn (confirms(0) && confirms(1) && yieldsToRival(0) && !yieldsToRival(1))
#define outlivesOld (confirms(0) && oldLater[0] && !yieldsToOld(0))

#ifndef GOAL
#define GOAL unsafe
#endif

inline move(v, l) {
	if
	:: v == M -> claimed[l] = one(M); claimed[1 - l] = 0
	:: else -> at[OLD] = at[OLD] & ~one(v); at[1 - l] = at[1 - l] & ~one(v); at[l] = at[l] | one(v)
	fi
}

inline join(v, l) {
	if
	:: !done[l] -> printf("voter %d signs restart %d\n", v, l); signers[l] = signers[l] | one(v)
	:: done[l] && !has(members(l), v) ->
		printf("voter %d returns to restart %d\n", v, l);
		returned[l] = returned[l] | one(v);
		since[l] = since[l] | oldLater[l] << v
	:: else -> printf("voter %d sends a notice on restart %d\n", v, l)
	fi;
	move(v, l)
}

active proctype network() {
	byte v, l;
	do
	:: atomic {
		if :: l = 0 :: l = 1 fi;
		if
		:: if :: v = 0 :: v = 1 :: v = 2 :: stakes[3] -> v = 3 :: v = M fi; d_step { join(v, l) }
		:: d_step { !done[l] && signers[l] -> printf("restart %d is carried out\n", l); done[l] = true }
		:: d_step { claimed[l] -> printf("voter %d gives both the same number\n", M); claimed[l] = 0 }
		:: d_step { oldConfirms ->
			printf("block of the old chain is final\n");
			oldBlock = true; oldLater[0] = done[0]; oldLater[1] = done[1]; since[0] = 0; since[1] = 0 }
		fi;
		d_step { v = 0; l = 0; assert(!(GOAL)) }
	}
	od
}
