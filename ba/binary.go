package ba

import (
	"context"
	"errors"
	"fmt"
)

// Bit is 0 or 1.
type Bit uint8

// MaxLoops bounds the three-step loops of BBA★. Each brings agreement with probability at least
// 1/3, so a run within the package's assumptions reaches the bound with odds below 1e-44.
const MaxLoops = 256

// ErrNoAgreement reports that MaxLoops loops passed without a result.
var ErrNoAgreement = errors.New("ba: no agreement among the players: " + brokenModel)

// Binary runs BBA★. All honest players get the same bit, and it is one that an honest player
// started with. They may return in different steps, at most three apart.
func Binary(ctx context.Context, cfg Config, b Bit) (Bit, error) {
	if b > 1 {
		return 0, fmt.Errorf("ba: the bit is %d, not 0 or 1", b)
	}
	p, err := newPlayer(cfg)
	if err != nil {
		return 0, err
	}
	return p.binary(ctx, b)
}

func (p *player) binary(ctx context.Context, b Bit) (Bit, error) {
	for gamma := range loop(MaxLoops) {
		// Steps 1 and 2: the coin is fixed to 0, then to 1. A quorum for that bit ends the run.
		for fixed := range Bit(2) {
			received, err := p.exchange(ctx, message{kind: kindBit, bit: b})
			if err != nil {
				return 0, err
			}
			var quorum bool
			if b, quorum = p.quorumBit(received); !quorum {
				b = fixed
			} else if b == fixed {
				return b, p.halt(ctx, b)
			}
		}

		// Step 3: the coin is flipped.
		received, err := p.exchange(ctx, message{kind: kindCoin, bit: b, proof: p.signCoin(gamma)})
		if err != nil {
			return 0, err
		}
		var quorum bool
		if b, quorum = p.quorumBit(received); !quorum {
			b = p.coin(gamma, received)
		}
	}
	return 0, ErrNoAgreement
}

// quorumBit returns the bit b with #(b) ≥ n − t, if there is one.
func (p *player) quorumBit(received []message) (Bit, bool) {
	var count [2]int
	for from, m := range received {
		if b, halted := p.halted[Player(from)]; halted {
			count[b]++
			continue
		}
		switch m.kind {
		case kindHalt:
			p.halted[Player(from)] = m.bit
			count[m.bit]++
		case kindBit, kindCoin:
			count[m.bit]++
		}
	}
	if count[1] >= p.quorum {
		return 1, true
	}
	return 0, count[0] >= p.quorum
}

// halt sends the paper's 0* or 1*, which counts as b in all later steps.
func (p *player) halt(ctx context.Context, b Bit) error {
	_, err := p.exchange(ctx, message{kind: kindHalt, bit: b})
	return err
}
