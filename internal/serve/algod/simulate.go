package algod

import (
	"errors"
	"fmt"
	"math"
	"net/http"

	"github.com/tinylib/msgp/msgp"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/avm"
	"github.com/allot-ledger/allot/internal/ledger/simulate"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// maxSimulateBytes holds the largest group with its options.
const maxSimulateBytes = txn.MaxGroupBytes + 1024

// simulateRequest is read from an api.SimulationRequest. msgp's own reader would pass over an option that it
// does not know.
type simulateRequest struct {
	simulate.Options
	round base.Round
	txns  []byte // In the canonical form.
}

// readMap calls read with each key whose value is not nil, and the bytes from that value on.
// read returns those after the value.
func readMap(b []byte, read func(key string, b []byte) ([]byte, error)) ([]byte, error) {
	n, b, err := msgp.ReadMapHeaderBytes(b)
	if err != nil {
		return nil, err
	}
	seen := make(map[string]bool)
	for range n {
		var name []byte
		name, b, err = msgp.ReadMapKeyZC(b)
		if err != nil {
			return nil, err
		}
		switch key := string(name); {
		case msgp.IsNil(b):
			b = b[1:]
		case seen[key]:
			err = errors.New("the field occurs twice")
		default:
			seen[key] = true
			b, err = read(key, b)
		}
		if err != nil {
			return nil, fmt.Errorf("%.40s: %w", name, err)
		}
	}
	return b, nil
}

var errNoSuchField = errors.New("there is no such field")

func readFlag(flags map[string]*bool, key string, b []byte) (rest []byte, err error) {
	if flags[key] == nil {
		return nil, errNoSuchField
	}
	*flags[key], rest, err = msgp.ReadBoolBytes(b)
	return rest, err
}

func (q *simulateRequest) read(key string, b []byte) (rest []byte, err error) {
	var n uint64
	switch t := &q.Trace; key {
	case "round":
		n, rest, err = msgp.ReadUint64Bytes(b)
		q.round = base.Round(n)
	case "extra-opcode-budget":
		n, rest, err = msgp.ReadUint64Bytes(b)
		q.ExtraBudget = avm.Cost(min(n, math.MaxInt32))
	case "exec-trace-config":
		return readMap(b, func(key string, b []byte) ([]byte, error) {
			return readFlag(map[string]*bool{
				"enable":         &t.Enable,
				"stack-change":   &t.Stack,
				"scratch-change": &t.Scratch,
				"state-change":   &t.State,
			}, key, b)
		})
	case "txn-groups":
		var groups uint32
		if groups, rest, err = msgp.ReadArrayHeaderBytes(b); err == nil && groups != 1 {
			return nil, fmt.Errorf("expected 1 transaction group, got %d", groups)
		} else if err == nil {
			return readMap(rest, q.readGroup)
		}
	default:
		return readFlag(map[string]*bool{
			"allow-empty-signatures":  &q.EmptySignatures,
			"allow-more-logging":      &q.MoreLogs,
			"allow-unnamed-resources": &q.UnnamedResources,
			"fix-signers":             &q.FixSigners,
		}, key, b)
	}
	return rest, err
}

func (q *simulateRequest) readGroup(key string, b []byte) ([]byte, error) {
	if key != "txns" {
		return nil, errNoSuchField
	}
	n, b, err := msgp.ReadArrayHeaderBytes(b)
	if err != nil {
		return nil, err
	}
	if n > txn.MaxGroupSize {
		return nil, fmt.Errorf("group size exceeds the maximum of %d", txn.MaxGroupSize)
	}
	for i := range n {
		var signed []byte
		signed, b, err = txn.Canonical(b)
		if err != nil {
			return nil, fmt.Errorf("transaction %d: %w", i+1, err)
		}
		q.txns = append(q.txns, signed...)
	}
	return b, nil
}

func readSimulateRequest(body []byte) (*simulateRequest, error) {
	if msgp.NextType(body) != msgp.MapType {
		return nil, errors.New("the request must be a MessagePack map, as SDKs send it")
	}
	q := new(simulateRequest)
	rest, err := readMap(body, q.read)
	if err != nil {
		return nil, err
	}
	if len(rest) > 0 {
		return nil, fmt.Errorf("the request has %d bytes after its end", len(rest))
	}
	return q, nil
}

func (a *service) simulate(w http.ResponseWriter, r *http.Request, body []byte) error {
	format, err := requestedFormat(r)
	if err != nil {
		return err
	}
	q, err := readSimulateRequest(body)
	if err != nil {
		return web.Errorf(http.StatusBadRequest, "failed to decode object: %w", err)
	}
	group, err := txn.DecodeGroup(q.txns)
	if err != nil {
		return web.Errorf(http.StatusBadRequest, "%w", err)
	}
	state := a.Ledger.Final()
	if last := state.Round(); q.round != 0 {
		if state = a.Ledger.Recent(q.round); state == nil {
			return web.Errorf(http.StatusBadRequest,
				"cannot simulate after round %d: the node is at round %d, and keeps at most %d states before it",
				q.round, last, ledger.RecentStates)
		}
	}
	result, err := simulate.Run(r.Context(), state, a.Ledger.Requirements(), group, q.Options)
	if errors.Is(err, simulate.ErrRequest) {
		return web.Errorf(http.StatusBadRequest, "%w", err)
	} else if err != nil {
		return err
	}
	if result.Failure != nil {
		a.Refused(group, true, result.Failure)
	}
	return format.write(w, format.simulation(result, state.Round(), &q.Options))
}
