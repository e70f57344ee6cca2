/*
 * One account with two hosts, over any number of rounds. It looks for a state that meets GOAL.
 *
 * The other voters make the blocks. A block has at most one event of the account's, and may have a rival without it.
 * In the next round each host builds on either, and only then does one become final. Hosts fail and return at will,
 * and leaders may leave any notice out, which covers every partition. A thief may copy keys.
 */

#define one(k) (1 << (k))
#define has(set, k) ((set) >> (k) & 1)

#ifndef LOOKBACK
#define LOOKBACK 2
#endif
#ifndef ANSWER
#define ANSWER 2 /* The rounds in which a claim can be answered. */
#endif
#ifndef TURNS
#define TURNS 2 /* The most takeovers in a row. Nothing here is calm for long enough to end a row. */
#endif

/* Keys 0 and 1 are the first of hosts 0 and 1, and keys 2 and 3 their second. */
#define NONE 4
#define hostOf(k) ((k) & 1)

/* The ledger after the last block. */
byte current = 0, offered = NONE, standby = NONE;
byte claim; /* 0, or one more than the rounds for which a claim has gone unanswered. */
byte turns;
/* The account's key in the tables of the coming rounds, from final blocks. */
byte table[LOOKBACK] = 0;

byte up = 3;   /* The hosts that run. */
byte made = 1; /* The keys that were ever registered. */
bit shared;    /* Host 1 stands by with a copy of host 0's key. */
byte stolen;
byte wary;     /* Those of them that were stolen before the latest key was registered. */
byte disowned; /* Those that a new key or an eviction has been the remedy for. */

/* What the goals ask, and the ledger does not know. */
bit signedTwice;
byte row;       /* Takeovers since the spending key last registered a standby. */
bit answered;   /* The account's key has answered the latest claim. */
byte sinceClaim;
bit ousted;     /* A key lost its place that had answered, or had no time to. */
bit covered;    /* The operator has registered a standby, and done nothing since that ends it. */
byte unserved;  /* Rounds in a row without a vote, while just one host was up and nothing held it back. */

byte before; /* The account's key after the rival of the last block. */
bit helper;  /* The last block was made while one host was left alone. */

hidden byte h, i, voters, key;

#define holds(h, k) ((k) != NONE && (hostOf(k) == (h) || shared && (k) == 0))
#define runs(k) (holds(0, k) && has(up, 0) || holds(1, k) && has(up, 1))
#define signs(k) (runs(k) || (k) != NONE && has(stolen, k))

#define thiefVotes (current != NONE && has(disowned, current))
#define conflict (signedTwice || ousted || row > TURNS || thiefVotes)
/* A claim, the wait, the takeover and the look-back, after a look-back in which the silence may not show. */
#define stall (unserved > 2 * LOOKBACK + ANSWER + 1)
#define unsafe (conflict || stall)

/* States that must be reachable, or the search would prove little. */
#define standbyVotes (row == 1 && up == 2 && table[0] == 1)
#define bothRun (row == 1 && up == 3 && table[0] != current)
#define firstTakesBack (row == 2 && up == 1 && table[0] == 0 && current == 0)
#define thiefStandsBy (row == 1 && standby != NONE && has(stolen, standby))

#ifndef GOAL
#define GOAL unsafe
#endif

#ifdef NO_LIMIT
#define spent false
#else
#define spent (turns >= TURNS)
#endif
#ifdef NO_WAIT
#define isRipe (claim > 0)
#else
#define isRipe (claim > ANSWER)
#endif
#ifdef STANDBY_BESIDE_OFFER
#define mayRegisterStandby (current != NONE)
#else
#define mayRegisterStandby (current != NONE && offered == NONE)
#endif
#define mayClaim (signs(standby) && !spent && claim == 0)
#define mayTakeOver (signs(standby) && !spent && isRipe)

inline endStandby() {
	standby = NONE; claim = 0; turns = 0
}

inline makeClaim() {
	printf("block: key %d claims\n", standby);
	claim = 1; answered = false; sinceClaim = 0
}

inline takeOver() {
	printf("block: key %d takes over from key %d\n", standby, current);
	ousted = answered || sinceClaim < ANSWER;
	key = current; current = standby;
#ifdef FORMER_KEY_DROPPED
	standby = NONE;
#else
	standby = key;
#endif
	claim = 0; row++;
	turns = turns + (turns < TURNS)
}

inline registerStandby(k) {
	printf("block: the spending key registers key %d as the standby\n", k);
	made = made | one(k); standby = k; claim = 0; turns = 0; row = 0; covered = true
}

inline registerKey(k) {
	printf("block: the spending key registers key %d\n", k);
	made = made | one(k); offered = k; covered = false;
#ifndef STANDBY_OUTLIVES_NEW_KEY
	endStandby()
#endif
}

/* Each host builds on the last block or on its rival, and votes if that branch gives the round to its key. */
inline vote(onRival) {
	voters = 0;
	for (h : 0 .. 1) {
#ifdef NO_LOOKBACK
		key = (has(onRival, h) -> before : current);
#else
		key = table[0];
#endif
		voters = voters + (has(up, h) && holds(h, key))
	}
	signedTwice = voters > 1;
	for (i : 1 .. LOOKBACK - 1) {
		table[i - 1] = table[i]
	}
	table[LOOKBACK - 1] = current;
	claim = claim + (claim > 0 && claim <= ANSWER);
	sinceClaim = sinceClaim + (sinceClaim < ANSWER);
	unserved = (helper && voters == 0 -> unserved + 1 : 0)
}

#define isNew(k) (!has(made, k))
/* One host is gone for good, and the other does what a node does, with leaders who take its notices. */
#define leftAlone (covered && row < TURNS && (up == 1 || up == 2))

active proctype network() {
	byte k;
	do
	:: atomic {
		if :: k = 0 :: k = 1 :: k = 2 :: k = 3 fi;
		before = current; helper = false;
		if
		:: d_step { k < 2 -> printf("voter's host %d goes down or comes up\n", k); up = up ^ one(k) }
		:: d_step { !isNew(k) && stolen == 0 -> printf("voter's key %d is stolen\n", k); stolen = one(k) }
		:: d_step { isNew(k) && mayRegisterStandby && hostOf(k) != hostOf(current) -> registerStandby(k) }
#ifdef SAME_KEY
		:: d_step { current == 0 && mayRegisterStandby -> shared = true; registerStandby(0) }
#endif
		:: d_step { isNew(k) -> registerKey(k); wary = stolen }
		:: d_step { runs(offered) ->
			printf("block: key %d shows itself\n", offered);
			disowned = wary;
			current = offered; offered = NONE; claim = 0 }
		:: d_step { current != NONE ->
			printf("block: the account is evicted\n");
			current = NONE; offered = NONE; disowned = stolen; wary = stolen; covered = false;
#ifndef STANDBY_OUTLIVES_EVICTION
			endStandby()
#endif
			}
		:: d_step { claim > 0 && signs(current) ->
			printf("block: key %d answers\n", current); answered = true;
#ifndef NO_ANSWER
			claim = 0
#endif
			}
		:: d_step { mayClaim -> makeClaim() }
		:: d_step { mayTakeOver -> takeOver() }
		:: d_step { leftAlone ->
			helper = true;
			if
			:: !runs(current) && runs(standby) && table[0] == current && mayClaim -> makeClaim()
			:: !runs(current) && runs(standby) && mayTakeOver -> takeOver()
			:: else -> printf("next round\n")
			fi }
		:: printf("next round\n")
		fi;
		if :: k = 0 :: before != current -> k = 1 :: before != current -> k = 2 fi;
		d_step { vote(k); k = 0; before = 0; helper = false; assert(!(GOAL)) }
	}
	od
}
