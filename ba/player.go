package ba

import (
	"context"
	"errors"
	"fmt"
)

// Player is an index into [Config.Players].
type Player int

// Step numbers the exchanges of one run, from 1.
type Step uint32

// Transport is one player's end of a synchronous network, for one run.
//
// Agreement rests on two things that only the transport can provide: nobody can send in an honest
// player's name, and a message between honest players arrives within its step. A player whose
// messages come late counts as one of the t faulty. Messages need not be private.
type Transport interface {
	// Exchange sends msg to every other player, waits for the step to end, and returns what each
	// sent in this step: one entry for each player, nil where nothing came. The caller's own entry
	// is ignored. It must not wait for ever, since faulty and finished players are silent, and it
	// need not accept more than [MaxMessageBytes] from anyone.
	Exchange(ctx context.Context, step Step, msg []byte) ([][]byte, error)
}

// Config describes one player's part in one run.
type Config struct {
	// Players lists everyone, in an order that all share.
	Players []PublicKey
	// Random is the paper's common random string r. It must be new for each run, and unknown until
	// the keys are fixed: whoever can foresee the coins can delay agreement, though not break it.
	Random [32]byte
	// Key is this player's own. Its public key is among Players.
	Key *Key
	// Transport reaches the other players.
	Transport Transport
	// OnReject, if set, hears of input that was ignored because it was malformed, of a newer
	// version or wrongly signed. Such input never ends a run.
	OnReject func(from Player, step Step, cause error)
}

// player is the state of one run.
type player struct {
	Config
	self   Player
	faulty int // t
	quorum int // n − t
	step   Step
	halted map[Player]Bit // who has sent 0* or 1*
}

func newPlayer(cfg Config) (*player, error) {
	switch {
	case cfg.Key == nil || cfg.Key.vrf == nil:
		return nil, errors.New("ba: Config.Key is not set; make one with NewKey")
	case cfg.Transport == nil:
		return nil, errors.New("ba: Config.Transport is not set")
	case cfg.Random == [32]byte{}:
		return nil, errors.New("ba: Config.Random is not set; all players need the same fresh random string")
	}
	index := make(map[PublicKey]Player, len(cfg.Players))
	for i, key := range cfg.Players {
		if first, listed := index[key]; listed {
			return nil, fmt.Errorf("ba: players %d and %d have the same key", first, i)
		}
		index[key] = Player(i)
	}
	self, listed := index[cfg.Key.Public()]
	if !listed {
		return nil, errors.New("ba: Config.Key is not among Config.Players")
	}
	n := len(cfg.Players)
	t := (n - 1) / 3
	return &player{Config: cfg, self: self, faulty: t, quorum: n - t, halted: make(map[Player]Bit)}, nil
}

// exchange runs the next step and returns one message for each player. Silence and malformed input
// both come back as kindNothing.
func (p *player) exchange(ctx context.Context, own message) ([]message, error) {
	p.step++
	own.step = p.step
	if err := ctx.Err(); err != nil {
		return nil, fmt.Errorf("ba: step %d: %w", p.step, err)
	}
	raw, err := p.Transport.Exchange(ctx, p.step, own.encode())
	if err != nil {
		return nil, fmt.Errorf("ba: step %d: %w", p.step, err)
	}
	if len(raw) != len(p.Players) {
		return nil, fmt.Errorf("ba: step %d: the transport returned %d entries for %d players",
			p.step, len(raw), len(p.Players))
	}
	received := make([]message, len(raw))
	received[p.self] = own
	for from, data := range raw {
		if Player(from) == p.self || len(data) == 0 {
			continue
		}
		switch m, err := decode(data); {
		case err != nil:
			p.reject(Player(from), err)
		case m.step != p.step:
			p.reject(Player(from), fmt.Errorf("the message is for step %d", m.step))
		default:
			received[from] = m
		}
	}
	return received, nil
}

func (p *player) reject(from Player, cause error) {
	if p.OnReject != nil {
		p.OnReject(from, p.step, cause)
	}
}
