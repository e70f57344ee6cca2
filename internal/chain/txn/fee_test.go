package txn

import (
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/rules"
)

func blanks(lengths ...int) (list [][]byte) {
	for _, n := range lengths {
		list = append(list, make([]byte, n))
	}
	return list
}

// sized returns a group of two, whose first has a call or a logic signature, and pays all the fees.
func sized(c *Call, l *LogicSig, fee base.Amount) *Group {
	txns := payments(2)
	txns[0].Fee, txns[1].Fee = fee, 0
	if c != nil {
		txns[0].Type, txns[0].Call, txns[0].Receiver, txns[0].Amount = AppCall, c, base.Address{}, 0
	}
	AssignGroup(txns)
	return must(NewGroup([]Signed{txns[0].WithLogic(l, txns[0].Sender), txns[1].Unsigned(nil)}))
}

// Algorand's node gave the same verdicts and fees.
func TestLargerSizesCostMoreAndNeedTheirRules(t *testing.T) {
	required := Requirements{
		GenesisID: "vectors-v1", GenesisHash: payment(0).GenesisHash, MinFee: 1000, MaxValidity: 1000,
	}
	creation := func(bytes int, pages uint32) *Call {
		return &Call{Approval: make([]byte, bytes-1), Clear: []byte{1}, ExtraPages: pages}
	}
	update := func(c *Call) *Call {
		c.App, c.OnCompletion = 1, UpdateApplication
		return c
	}
	logic := func(bytes int, args ...int) *LogicSig {
		return &LogicSig{Program: make([]byte, bytes), Args: blanks(args...)}
	}
	for name, c := range map[string]struct {
		call    *Call
		logic   *LogicSig
		fee     base.Amount // The least.
		basic   bool        // Rules version 2 has it.
		refusal string
	}{
		"8,192 bytes of programs": {call: creation(8192, 3), fee: 2000, basic: true},
		"pages that are not used": {call: creation(8192, 7), fee: 2000},
		"one byte more":           {call: creation(8193, 4), fee: 2001},
		"the longest programs":    {call: creation(16384, 7), fee: 2820},
		"longer programs":         {call: creation(16385, 7), refusal: "app programs too long"},
		"too many pages":          {call: creation(100, 8), refusal: "MaxAbsoluteExtraProgramPages = 7"},

		"an update":             {call: update(creation(8192, 0)), fee: 2000, basic: true},
		"a long update":         {call: update(creation(8202, 0)), fee: 2001},
		"an update with a page": {call: update(creation(4096, 1)), fee: 2000},
		"beyond its new pages":  {call: update(creation(4097, 1)), refusal: "too long"},
		"a new global schema":   {call: update(&Call{GlobalSchema: Schema{Uints: 1}}), fee: 2000},
		"a new local schema":    {call: update(&Call{LocalSchema: Schema{Uints: 1}}), refusal: "LocalStateSchema"},
		"a schema in a call":    {call: &Call{App: 1, GlobalSchema: Schema{Bytes: 1}}, refusal: "GlobalStateSchema"},
		"pages in a call":       {call: &Call{App: 1, ExtraPages: 1}, refusal: "ExtraProgramPages"},

		"2,048 bytes of arguments": {call: &Call{App: 1, Args: blanks(2048)}, fee: 2000, basic: true},
		"the longest argument":     {call: &Call{App: 1, Args: blanks(4096)}, fee: 2205},
		"a longer argument":        {call: &Call{App: 1, Args: blanks(4097)}, refusal: "max len 4096"},
		"the most arguments":       {call: &Call{App: 1, Args: blanks(4096, 4096, 4096, 4096)}, fee: 3434},
		"more arguments":           {call: &Call{App: 1, Args: blanks(4096, 4096, 4096, 4096, 1)}, refusal: "16384"},

		"a pooled logic signature": {logic: logic(1500, 500), fee: 2000, basic: true},
		"free arguments":           {logic: logic(2000, 1000, 1000), fee: 2000},
		"arguments beyond those":   {logic: logic(1, 2001), refusal: "2001 bytes of LogicSig args"},
		"the longest logic":        {logic: logic(16000), fee: 3400},
		"longer logic":             {logic: logic(16001), refusal: "max size is 16000"},
	} {
		t.Run(name, func(t *testing.T) {
			g := sized(c.call, c.logic, c.fee)
			if c.refusal != "" {
				wantError(t, g.CheckForm(required), c.refusal)
				return
			}
			if err := g.Check(required); err != nil || g.Surplus(1000) != 0 || g.CheckSupported(rules.V3) != nil {
				t.Errorf("%v, with a surplus of %d", err, g.Surplus(1000))
			}
			wantError(t, sized(c.call, c.logic, c.fee-1).Check(required), "less than the minimum")
			err := g.CheckSupported(rules.V2)
			if c.basic != (err == nil) || err != nil && !strings.Contains(err.Error(), "on rules version 2") {
				t.Errorf("under rules version 2: %v", err)
			}
		})
	}
}
