package founding

import (
	"bytes"
	"encoding/json"
	"fmt"
	"strconv"
	"strings"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/genesis"
)

// Params returns a preset's parameters, with changes such as "lookback=100".
func Params(preset string, protocol genesis.Protocol, notice base.Round, changes []string) (genesis.Params, error) {
	defaults := map[string]func(genesis.Protocol) genesis.Params{"lan": genesis.LAN, "wan": genesis.WAN}[preset]
	if defaults == nil {
		return genesis.Params{}, fmt.Errorf("--preset is %.20q, not lan or wan", preset)
	}
	p := defaults(protocol)
	p.Notice, p.Pace = notice, genesis.SteadyPace
	paced := false
	for _, assignment := range changes {
		before := p.Pace
		if err := SetParam(&p, assignment); err != nil {
			return p, err
		}
		paced = paced || p.Pace != before || strings.Contains(assignment, "round_spacing_ms")
	}
	// Whoever asks for idle rounds faster than the pace allows wants a fast network.
	if !paced && p.IdleInterval < p.Spacing {
		p.Pace = genesis.Pace{}
	}
	return p, nil
}

// SetParam applies one "name=number", where the name is a field of the genesis file's "params".
func SetParam(p *genesis.Params, assignment string) error {
	name, text, _ := strings.Cut(assignment, "=")
	number, err := strconv.ParseUint(strings.TrimSpace(text), 10, 64)
	if err != nil {
		return fmt.Errorf("%.60q is not a parameter and a whole number, such as lookback=100", assignment)
	}
	object, _ := json.Marshal(map[string]uint64{strings.TrimSpace(name): number}) // A map of numbers always encodes.
	decoder := json.NewDecoder(bytes.NewReader(object))
	decoder.DisallowUnknownFields()
	if decoder.Decode(p) != nil {
		return fmt.Errorf("%.60q names no parameter, or is too large for it; "+
			"`allot genesis --help` lists them", assignment)
	}
	return nil
}
