package member

import (
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/crypto/sig"
)

func TestAnIDIsSpelledAsLibp2pSpellsIt(t *testing.T) {
	for _, id := range []NodeID{IDOf(sig.Seed{1}), {31: 1}, NodeID(slices.Repeat([]byte{255}, 32))} {
		key, _ := crypto.UnmarshalEd25519PublicKey(id[:])
		want, _ := peer.IDFromPublicKey(key)
		if got, err := ParseNodeID(want.String()); err != nil || got != id || id.String() != want.String() {
			t.Errorf("%s is %s: %v", want, id, err)
		}
	}
}

func TestTheLongestOrderFitsANote(t *testing.T) {
	tickets := slices.Repeat([]Ticket{NewTicket(sig.Seed{1}, base.Address{1})}, MaxOrderNodes)
	order := Order{Verb: Admit, Tickets: tickets, Name: strings.Repeat("a", MaxNameBytes)}
	got, err := ParseOrder(order.Note())
	if err != nil || !reflect.DeepEqual(got, order) || len(order.Note()) > txn.MaxNoteBytes {
		t.Errorf("%d bytes: %+v, %v", len(order.Note()), got, err)
	}
}

func TestNamesCannotPoseAsOthers(t *testing.T) {
	for _, name := range []string{"", " acme", "acme ", "аcme", "a\nb", "a,b", "=1+1", strings.Repeat("a", 33)} {
		if CheckName(name) == nil {
			t.Errorf("%q is accepted", name)
		}
	}
	for name, isAlike := range map[string]bool{"BOLT-mill": true, "b0lt rni11": true, "Bolt & Mill": true, "bolt mall": false} {
		if CheckName(name) != nil || (Likeness(name) == Likeness("Bolt Mill")) != isAlike {
			t.Errorf("%q is like %q: %v", name, Likeness(name), CheckName(name))
		}
	}
}

func FuzzOrder(f *testing.F) {
	ticket := NewTicket(sig.Seed{1}, base.Address{1})
	for _, note := range []string{
		"allot:admit", "allot:admit name=", "allot:vouch node=" + ticket.String(), "allot:vouch node=" + ticket.String() + "\n",
		"allot:remove node=" + ticket.Node.String(), "allot:unvouch", "allot:remove name=a",
	} {
		f.Add([]byte(note))
	}
	f.Fuzz(func(t *testing.T, note []byte) {
		if order, err := ParseOrder(note); err == nil && order.Verb != "" && string(order.Note()) != string(note) {
			t.Errorf("%q is read as %q", note, order.Note())
		}
	})
}
