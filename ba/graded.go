package ba

import (
	"context"
	"fmt"
)

// Grade says what a player knows about the other honest players' results.
type Grade uint8

// The paper's grades 0, 1 and 2.
const (
	None    Grade = iota // no value; no honest player is Certain
	Likely               // every honest player who has a value has this one
	Certain              // every honest player has this value
)

// Graded runs the graded consensus protocol GC, which takes two steps. Among honest players:
//
//  1. grades differ by at most one;
//  2. all who have a grade above [None] have the same value;
//  3. if all start with the same value, all get it with grade [Certain].
func Graded(ctx context.Context, cfg Config, value []byte) ([]byte, Grade, error) {
	p, err := newPlayer(cfg)
	if err != nil {
		return nil, None, err
	}
	return p.graded(ctx, value)
}

func (p *player) graded(ctx context.Context, value []byte) ([]byte, Grade, error) {
	if len(value) > MaxValueBytes {
		return nil, None, fmt.Errorf("ba: the value has %d bytes, above the limit of %d; agree on its hash",
			len(value), MaxValueBytes)
	}
	// The paper's step 2: send the initial value.
	received, err := p.exchange(ctx, message{kind: kindValue, value: string(value)})
	if err != nil {
		return nil, None, err
	}

	// Its step 3: repeat a value only if a quorum sent it.
	echo := message{kind: kindNothing}
	if x, count := commonest(received); count >= p.quorum {
		echo = message{kind: kindValue, value: x}
	}
	if received, err = p.exchange(ctx, echo); err != nil {
		return nil, None, err
	}

	switch x, count := commonest(received); {
	case count >= p.quorum:
		return []byte(x), Certain, nil
	case count > p.faulty:
		return []byte(x), Likely, nil
	default:
		return nil, None, nil
	}
}

// commonest returns the value x with the greatest #(x), and that count.
func commonest(received []message) (x string, count int) {
	counts := make(map[string]int)
	for _, m := range received {
		if m.kind != kindValue {
			continue
		}
		counts[m.value]++
		if c := counts[m.value]; c > count {
			x, count = m.value, c
		}
	}
	return x, count
}
