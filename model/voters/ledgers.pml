/*
 * The old chain and two restarts of it, with or without --give-up. It looks for a state that meets GOAL.
 *
 * Honest voters may sign either restart, abandon it, and move to one that has been carried out. The malicious
 * voter is on every ledger at once, and can complete a restart that the others have abandoned.
 * The goals say what would happen if two ledgers met in a state. Honest voters then state where they are,
 * and the malicious one states whatever serves the goal.
 *
 * Voter S has a standby, which moves by itself, and takes over on a restart that its first host is not on.
 */

#include "sets.pml"

#ifndef STAKES
#define STAKES 10, 20, 45, 0, 25 /* They make 100. */
#endif
#define M 4
#define OLD 2
#ifndef S
#define S 2
#endif

byte stakes[5] = { STAKES };
#define stake(set) weigh(stakes, set)

byte at[3] = { 0, 0, 15 }; /* Where the honest voters are. */
bit done[2];
byte signers[2], returned[2];
bit oldBlock; /* The old chain has a final block after the fork. */
byte standbyAt = OLD;
bit tookOver[2];
bit mute; /* The first host of S has signed one restart, and is out of the other's reach for good. */

hidden byte met; /* Spin cannot print so long an assertion. */

#define members(l) (signers[l] | returned[l])
#define ifStandby(holds) ((holds) -> one(S) : 0)
#define standsBy(l) ifStandby(standbyAt == l)
#define byStandby(l) ifStandby(tookOver[l])
#define voters(l) (members(l) | byStandby(l))
#define present(l) (at[l] | standsBy(l) & byStandby(l))
#define confirms(l) (done[l] && present(l) && isQuorum(stake(voters(l) & (present(l) | one(M))), stake(voters(l))))
#define oldConfirms isQuorum(stake(at[OLD] | one(M)), 100)

/* Whose live statement for the rival a node of l has, if it has that of the set m of malicious voters. */
#if defined(NO_STATEMENTS)
#define there(l, m) 0
#elif defined(NO_NONCE)
#define there(l, m) (members(1 - l) & ~one(M) | (m))
#else
#define there(l, m) (at[1 - l] & ~ifStandby(mute) | (m))
#endif

#ifdef STANDBY_UNHEARD
#define standbyThere(l) 0
#else
#define standbyThere(l) standsBy(1 - l)
#endif

#if defined(RETURNS_IGNORED)
#define here(l) signers[l]
#elif defined(RIVAL_SIGNATURE_FIRST)
#define here(l) (members(l) & ~signers[1 - l])
#elif defined(TAKEOVER_IS_RETURN)
#define here(l) voters(l)
#else
#define here(l) members(l)
#endif

#ifdef RIVAL_SIGNERS_IGNORED
#define signedRival(l) 0
#else
#define signedRival(l) signers[1 - l]
#endif

#define againstUs(l, m) (there(l, m) | (signedRival(l) | standbyThere(l)) & ~here(l))
#define ours(l, m) stake((here(l) | byStandby(l)) & ~againstUs(l, m))
#define theirs(l, m) stake(againstUs(l, m))

/* All who are not here count for the old chain, and at least the quorum that its block took. */
#ifdef OLD_QUORUM_IGNORED
#define behindOld(l) (100 - stake(here(l)))
#else
#define behindOld(l) (100 - stake(here(l)) > QUORUM -> 100 - stake(here(l)) : QUORUM)
#endif

#define nearly(part, whole) (100 * (part) >= 99 * (whole))
#if defined(NEVER_STOP)
#define outweighs(other, own) false
#elif defined(ALWAYS_STOP)
#define outweighs(other, own) true
#elif defined(TIE_GOES_ON)
#define outweighs(other, own) (other > own)
#else
#define outweighs(other, own) (other > 0 && nearly(other, own))
#endif

#define yieldsToRival(l, m) (done[1 - l] && outweighs(theirs(l, m), ours(l, m)))
#define yieldsToOld(l) (oldBlock && outweighs(behindOld(l), stake(here(l))))

/* Silence is what keeps a ledger going. The premises say when the malicious voter answers all the same. */
#define onBoth (members(0) & members(1))
#ifdef ANSWERS_ON_BOTH
#define answersOnBoth onBoth
#else
#define answersOnBoth 0
#endif
#ifdef ANSWERS_AFTER_RETURN
#define answersAfterReturn(l) (returned[l] & ~onBoth)
#else
#define answersAfterReturn(l) 0
#endif
#define least(l) (one(M) & (answersOnBoth | answersAfterReturn(1 - l)))
#define goesOn(l) (confirms(l) && !yieldsToRival(l, least(l)))

#define either(holds) (holds(0) || holds(1))

/* Two ledgers have met, and both go on confirming. The old chain never stops. */
#define bothRestarts (goesOn(0) && goesOn(1))
#define besideOld(l) (confirms(l) && oldConfirms && oldBlock && !yieldsToOld(l))
#define bothWithOld either(besideOld)
#define conflict (bothRestarts || bothWithOld)

/* A ledger stops, though its honest voters outweigh the rival's together with the malicious one, or a quorum. */
#define stoppedByLess(l) (done[l] && \
	(yieldsToRival(l, one(M)) && !nearly(stake(at[1 - l] | standsBy(1 - l) | one(M)), stake(at[l])) || \
	yieldsToOld(l) && !nearly(QUORUM, stake(at[l]))))
#define stall either(stoppedByLess)
#define unsafe (conflict || stall)

/* What must not happen whoever is silent. */
#define unwarned (bothRestarts && (theirs(0, 0) == 0 || theirs(1, 0) == 0))
#define unsafeInSilence (unwarned || bothWithOld || stall)

/* States that must be reachable, or the search would prove little. */
#define oneGoesOn (confirms(0) && !goesOn(0) && goesOn(1))
#define outlivesOld (confirms(0) && oldBlock && !yieldsToOld(0))
#define majorityYields (done[0] && yieldsToOld(0) && !oldConfirms && 2 * stake(at[0]) > 100)

#ifndef GOAL
#define GOAL unsafe
#endif

inline join(v, l) {
	if
	:: !done[l] -> printf("voter %d signs restart %d\n", v, l); signers[l] = signers[l] | one(v)
	:: done[l] && !has(members(l), v) -> printf("voter %d returns to restart %d\n", v, l); returned[l] = returned[l] | one(v)
	:: else -> printf("voter %d goes back to restart %d\n", v, l)
	fi;
	if
	:: v != M -> at[OLD] = at[OLD] & ~one(v); at[1 - l] = at[1 - l] & ~one(v); at[l] = at[l] | one(v)
	:: else
	fi
}

active proctype network() {
	byte v, l;
	do
	:: atomic {
		if :: l = 0 :: l = 1 fi;
		if
		:: if :: v = 0 :: v = 1 :: v = 2 :: stakes[3] -> v = 3 :: v = M fi;
			d_step { if :: v == S && mute :: else -> join(v, l) fi }
		:: d_step { done[l] -> printf("voter's standby follows restart %d\n", l); standbyAt = l }
		:: d_step { standbyAt == l && !has(at[l], S) -> printf("voter's standby takes over\n"); tookOver[l] = true }
		:: d_step { has(signers[l] & ~members(1 - l), S) -> printf("voter's first host is out of reach\n"); mute = true }
		:: d_step { !done[l] && signers[l] -> printf("restart %d is carried out\n", l); done[l] = true }
		:: d_step { oldConfirms -> printf("block of the old chain is final\n"); oldBlock = true }
		fi;
		d_step { v = 0; l = 0; met = GOAL; assert(!met) }
	}
	od
}
