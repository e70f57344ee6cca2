package algod_test

import (
	"bytes"
	"encoding/json"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
)

const simulate = "/v2/transactions/simulate"

func TestThePythonSDKSimulatesACall(t *testing.T) {
	var recorded struct{ Call, Rekeyed []byte }
	text, err := os.ReadFile("testdata/python-simulations.json")
	if err != nil || json.Unmarshal(text, &recorded) != nil {
		t.Fatal("cannot read the recorded requests:", err)
	}
	n := start(t)
	n.Deploy(alice, `byte "hi"; log`)
	rekeying := n.Payment(bob.Address, bob.Address, 0)
	rekeying.RekeyTo = alice.Address
	n.Confirm(n.Sign(bob, rekeying))
	for sender, request := range map[base.Address][]byte{alice.Address: recorded.Call, bob.Address: recorded.Rekeyed} {
		onThisNetwork := strings.NewReplacer(
			strings.Repeat("A", 32), string(sender[:]),
			strings.Repeat("B", 32), string(alice.Address[:]),
			strings.Repeat("\t", 32), string(rekeying.GenesisHash[:]))
		reply := n.Call(simulate, []byte(onThisNetwork.Replace(string(request)))).Body.String()
		if !strings.Contains(reply, `"logs":["aGk="]`) || strings.Contains(reply, "failure-message") {
			t.Errorf("got %s", reply)
		}
	}
}

func TestTheLedgerKeepsTheCanonicalFormOfWhatIsSent(t *testing.T) {
	n := start(t)
	canonical := n.Pay(alice, bob.Address, 5)
	loose := slices.Concat([]byte("\xde\x00\x03"), canonical.Raw[1:], []byte("\xa4sgnr\xc0"))
	loose = bytes.Replace(loose, []byte("\xa3amt\x05"), []byte("\xa3amt\xd1\x00\x05"), 1)
	n.Refused(send, loose, 200, canonical.ID().String())
	n.Refused(send, canonical.Raw, 400, "already in ledger")
	pending := n.Call("/v2/transactions/pending?format=msgpack", nil).Body.Bytes()
	if !bytes.Contains(pending, canonical.Raw) {
		t.Errorf("the pool has %x, not %x", pending, canonical.Raw)
	}
}

func TestARequestToSimulateHasOneMeaning(t *testing.T) {
	n := start(t)
	payment := n.Pay(alice, bob.Address, 5)
	n.Refused(simulate, simulation(payment, "fix-signers", "fix-signers"), 400, "fix-signers: the field occurs twice")
	n.Refused(simulate, append(simulation(payment), 0), 400, "1 bytes after its end")
	n.Refused(simulate, []byte(`{"txn-groups":[]}`), 400, "must be a MessagePack map")
	many := &txn.Group{Entries: make([]txn.Entry, 17), Raw: bytes.Repeat(payment.Raw, 17)}
	n.Refused(simulate, simulation(many), 400, "exceeds the maximum of 16")
}
