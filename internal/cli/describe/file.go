package describe

import (
	"fmt"
	"io"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/textfile"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/client/batch"
)

// Source is where an asset's decimals and names come from, since no transaction holds them.
type Source string

// The sources. Only the first two can be trusted.
const (
	FromNode   Source = "node"
	FromWallet Source = "wallet"
	FromFile   Source = "file"
	Unknown    Source = "unknown"
)

// SourcedAsset is an asset as far as a signer knows it.
type SourcedAsset struct {
	batch.Asset
	Source Source `json:"source"`
}

// View is a file of transactions, with what its reader knows besides.
type View struct {
	File  *batch.File
	Label func(base.Address) string
	// Assets has each that the file names.
	Assets map[base.AssetID]SourcedAsset
}

// Spell is the view's Speller. What only the file vouches for, it writes in base units too.
func (v *View) Spell(id base.AssetID, n base.Units) string {
	known := v.Assets[id]
	whole := (&client.Asset{ID: id, Decimals: known.Decimals, Unit: textfile.Printable(known.Unit)}).Spell(n)
	switch known.Source {
	case FromNode, FromWallet:
		return whole
	case FromFile:
		return fmt.Sprintf("%s [unverified: %d base units]", whole, n)
	}
	return InBaseUnits(id, n)
}

// Print shows the whole file. With rows it lists those of a batch, which it otherwise only adds up.
func (v *View) Print(out io.Writer, rows bool) {
	if v.File.IsBulk() {
		v.printBulk(out, rows)
		return
	}
	for i := range v.File.Txns {
		v.inFull(out, &v.File.Txns[i])
	}
	if len(v.File.Txns) > 1 {
		fmt.Fprintf(out, "In all: %s, with %s in fees\n", Counted(len(v.File.Txns), "transaction"), v.fees().Coins())
	}
	v.printSources(out)
}

// inFull shows every field of a transaction that has an effect.
func (v *View) inFull(out io.Writer, t *txn.Signed) {
	p := client.TransactionOf(t)
	headline(out, "Pay", &p, v.Label, v.Spell)
	if t.Type == txn.KeyReg {
		registration(out, &t.Transaction)
	}
	if t.Call != nil {
		v.call(out, t)
	}
	detail(out, string(t.Note) == batch.CancelNote, "Lease", base.Digest(t.Lease).String())
	commonFields(out, &p, v.Label, v.Spell)
	if t.Logic != nil {
		detail(out, true, "Logic",
			"authorized by the program with the hash "+txn.ProgramAddress(t.Logic.Program).String())
	}
	detail(out, t.AnyPQ() != nil, "Key", "Falcon-1024, which is post-quantum")
	detail(out, true, "Network", network(t))
	detail(out, true, "Valid in", validity(t))
	detail(out, !t.Group.IsZero(), "Group", t.Group.String())
	detail(out, true, "Signed", v.signed(t))
}

func registration(out io.Writer, t *txn.Transaction) {
	keys := t.Keys
	switch {
	case keys.Online():
		name, what := "Online", "REGISTERS a voting key: whoever holds it votes for the account, and cannot spend"
		if t.IsAboutStandby() {
			name, what = "Standby", "REGISTERS a second voting key: whoever holds it votes once the first is silent"
		}
		until := fmt.Sprint("to ", keys.Last)
		if keys.Last >= genesis.LastRound {
			until = "on, without end"
		}
		detail(out, true, name, what)
		detail(out, true, "Keys", fmt.Sprintf("from round %d %s: vote key %x, selection key %x",
			keys.First, until, keys.VoteKey, keys.SelectionKey))
	case t.IsAboutStandby() && keys == nil:
		detail(out, true, "Standby", "is REMOVED; under rules without standbys, the account goes offline")
	case keys != nil && keys.NonParticipating:
		detail(out, true, "Offline", "FOR GOOD: the account can never vote again")
	default:
		detail(out, true, "Offline", "from then on: the account does not vote until it registers a key")
	}
}

func network(t *txn.Signed) string {
	if t.GenesisID == "" {
		return t.GenesisHash.String()
	}
	return textfile.Printable(t.GenesisID) + " " + t.GenesisHash.String()
}

func validity(t *txn.Signed) string { return fmt.Sprintf("rounds %d to %d", t.FirstValid, t.LastValid) }

func (v *View) signed(t *txn.Signed) string {
	return fmt.Sprintf("%d of %d, for %s", client.Signatures(t), Needed(t), v.Label(t.Authorizer()))
}

// Needed returns how many signatures a transaction takes.
func Needed(t *txn.Signed) int {
	if t.Multisig != nil {
		return int(t.Multisig.Threshold)
	}
	return 1
}

func (v *View) fees() *batch.Sum {
	fees := new(batch.Sum)
	for i := range v.File.Txns {
		fees.Add(base.Units(v.File.Txns[i].Fee))
	}
	return fees
}

var sourceTexts = map[Source]string{
	FromNode:   "as the node tells",
	FromWallet: "as a node told this wallet before",
	FromFile:   "AS THE FILE CLAIMS, which nothing here verifies: check the ID and the base units, or give --node",
}

func (v *View) printSources(out io.Writer) {
	for _, id := range v.File.NamedAssets() {
		if a := v.Assets[id]; a.Source == Unknown {
			fmt.Fprintf(out, "Asset %d is unknown here, so amounts are in its base units; --node looks it up.\n", id)
		} else {
			fmt.Fprintf(out, "Asset %d is named %q and has %d decimals, %s.\n",
				id, textfile.Printable(a.Name), a.Decimals, sourceTexts[a.Source])
		}
	}
}

// Counted writes a number with its noun.
func Counted(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}
