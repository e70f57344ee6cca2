// Package ba is Byzantine agreement among known players on a synchronous network, as in section 3
// of Chen and Micali's "Algorand". It stands on its own, without a ledger.
//
// Each of n players calls the same function with the same [Config], their own [Key] and their own end
// of a [Transport]. Up to t = ⌊(n−1)/3⌋ of them may do anything at all, even after seeing what the
// others send in the same step.
//
//	Paper   Here       Gives
//	BA★     [Agree]    one value, or none, to all honest players
//	GC      [Graded]   a value and a measure of how widely it is shared, in two steps
//	BBA★    [Binary]   one bit to all honest players
//
// The code departs from the printed protocols in two places. A quorum is n − t, not 2t + 1: they
// are equal when n = 3t + 1, but with more players two sets of 2t + 1 need not share an honest
// one. And the loop counter γ advances in every loop, not only when a player takes the coin, so
// that all players sign the same string.
package ba

import (
	"context"
	"errors"
)

// Agree runs BA★. All honest players get the same result: a value with ok true, or ok false, which
// is the paper's ⊥. If they all start with the same value, they get that value. A value that is
// returned was the input of an honest player.
//
// It takes two steps more than [Binary].
func Agree(ctx context.Context, cfg Config, value []byte) (agreed []byte, ok bool, err error) {
	p, err := newPlayer(cfg)
	if err != nil {
		return nil, false, err
	}
	value, grade, err := p.graded(ctx, value)
	if err != nil {
		return nil, false, err
	}
	doubt := Bit(1)
	if grade == Certain {
		doubt = 0
	}
	if doubt, err = p.binary(ctx, doubt); err != nil || doubt == 1 {
		return nil, false, err
	}
	// Agreement on 0 means that some honest player has grade 2, so all of them hold that value.
	if grade == None {
		return nil, false, errors.New("ba: the players agreed on a value that never arrived here: " + brokenModel)
	}
	return value, true, nil
}

const brokenModel = "a third or more of them are faulty, or the transport lost messages"
