package ba

import (
	"bytes"
	"context"
	"encoding/hex"
	"errors"
	"strings"
	"testing"
)

// alone configures player 0 of four, who hears the given messages from the others in each step.
func alone(others func(step Step) [][]byte) Config {
	n := newNetwork(0, 4, 0)
	return Config{Players: n.players, Random: n.random, Key: n.keys[0],
		Transport: transportFunc(func(step Step, _ []byte) ([][]byte, error) {
			return append([][]byte{nil}, others(step)...), nil
		})}
}

func nobody(Step) [][]byte { return make([][]byte, 3) }

func wantError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got error %v, want one with %q", err, want)
	}
}

func TestBadArgumentsAreNamed(t *testing.T) {
	for want, spoil := range map[string]func(*Config){
		"Key is not set":          func(c *Config) { c.Key = new(Key) },
		"Transport is not set":    func(c *Config) { c.Transport = nil },
		"Random is not set":       func(c *Config) { c.Random = [32]byte{} },
		"not among":               func(c *Config) { c.Players = c.Players[1:] },
		"players 1 and 3":         func(c *Config) { c.Players[3] = c.Players[1] },
		"4 entries for 3 players": func(c *Config) { c.Players = c.Players[:3] },
		"step 1: link down": func(c *Config) {
			c.Transport = transportFunc(func(Step, []byte) ([][]byte, error) { return nil, errors.New("link down") })
		},
	} {
		cfg := alone(nobody)
		spoil(&cfg)
		_, _, err := Agree(t.Context(), cfg, nil)
		wantError(t, err, want)
	}
	_, err := Binary(t.Context(), alone(nobody), 2)
	wantError(t, err, "not 0 or 1")
	_, _, err = Graded(t.Context(), alone(nobody), make([]byte, MaxValueBytes+1))
	wantError(t, err, "above the limit")
}

func TestLongestValue(t *testing.T) {
	value := bytes.Repeat([]byte{7}, MaxValueBytes)
	out := run(t, newNetwork(0, 4, 1), silent, func(cfg Config, _ Player) (bool, error) {
		got, _, err := Agree(t.Context(), cfg, value)
		return bytes.Equal(got, value), err
	})
	for who, equal := range out {
		if !equal {
			t.Errorf("player %d got another value", who)
		}
	}
}

func TestRunsEndWithoutPeers(t *testing.T) {
	if _, err := Binary(t.Context(), alone(nobody), 0); !errors.Is(err, ErrNoAgreement) {
		t.Errorf("got %v, want ErrNoAgreement", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Binary(ctx, alone(nobody), 0); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v, want context.Canceled", err)
	}
}

func TestPlayerWhoMissedTheValueSaysSo(t *testing.T) {
	_, _, err := Agree(t.Context(), alone(func(step Step) [][]byte {
		zero := message{step: step, kind: kindBit}.encode()
		return [][]byte{zero, zero, zero}
	}), []byte("mine"))
	wantError(t, err, "never arrived")
}

func TestRejectedInputIsReportedAndNotCounted(t *testing.T) {
	cfg := alone(func(step Step) [][]byte {
		one := message{step: step, kind: kindBit, bit: 1}.encode()
		switch step {
		case 2: // counting either of the last two would end the run on 1
			return [][]byte{one, append([]byte{2}, one[1:]...), message{step: 1, kind: kindBit, bit: 1}.encode()}
		case 3:
			return [][]byte{message{step: step, kind: kindCoin}.encode(), nil, nil}
		case 4:
			zero := message{step: step, kind: kindBit}.encode()
			return [][]byte{zero, zero, zero}
		}
		return [][]byte{one, one, nil}
	})
	causes := make(map[Player]error)
	cfg.OnReject = func(from Player, _ Step, cause error) { causes[from] = cause }
	if b, err := Binary(t.Context(), cfg, 1); b != 0 || err != nil {
		t.Errorf("got %d, %v; want 0", b, err)
	}
	wantError(t, causes[1], "does not verify")
	wantError(t, causes[2], "format version 2")
	wantError(t, causes[3], "for step 1")
}

var wireExamples = map[string]message{
	"010000000200":     {step: 2, kind: kindNothing},
	"0100000001016869": {step: 1, kind: kindValue, value: "hi"},
	"01000000030201":   {step: 3, kind: kindBit, bit: 1},
	"01000001000400":   {step: 256, kind: kindHalt},
	"0100000005030109" + strings.Repeat("00", 79): {step: 5, kind: kindCoin, bit: 1, proof: [80]byte{9}},
}

func TestWireFormat(t *testing.T) {
	for want, m := range wireExamples {
		back, err := decode(m.encode())
		if got := hex.EncodeToString(m.encode()); got != want || back != m || err != nil {
			t.Errorf("%+v encodes to %s, want %s; decodes to %+v, %v", m, got, want, back, err)
		}
	}
	for want, data := range map[string][]byte{
		"has 3 bytes":       {1, 0, 0},
		"has 1048583 bytes": message{kind: kindValue, value: strings.Repeat("x", MaxValueBytes+1)}.encode(),
		"bit is 2":          message{kind: kindBit, bit: 2}.encode(),
		"kind 9":            message{kind: 9}.encode(),
		"body of 2 bytes":   append(message{kind: kindHalt}.encode(), 0),
	} {
		_, err := decode(data)
		wantError(t, err, want)
	}
}

func FuzzDecode(f *testing.F) {
	for _, m := range wireExamples {
		f.Add(m.encode())
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if m, err := decode(data); err == nil && !bytes.Equal(m.encode(), data) {
			t.Errorf("%x decodes to %+v, which encodes to %x", data, m, m.encode())
		}
	})
}
