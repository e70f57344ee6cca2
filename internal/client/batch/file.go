// Package batch carries transactions to those who sign them and from there to the ledger.
//
// A file is all the state that there is. Its transactions never change, and the ledger takes each once, so sending
// needs no journal: whoever sends asks the ledger what it holds, and offers the rest.
package batch

import (
	"bufio"
	"errors"
	"fmt"
	"os"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/client"
)

const fingerprintTag base.Tag = "batch"

// Format is a way to save transactions.
type Format string

// The formats.
const (
	// SDK is that of Algorand's SDKs and of goal. It holds one group at most, and no claims.
	SDK Format = "sdk"
	// Text is Allot's own, which survives being pasted into a mail.
	Text Format = "batch"
)

// File is transactions, with the signatures that they have so far.
type File struct {
	Format Format
	Txns   []txn.Signed
	Claims
}

// Claims are what a file's writer says about its transactions. No signature covers them.
type Claims struct {
	// Sheet says that each transaction stands for a row of a spreadsheet.
	Sheet bool `json:"sheet,omitempty"`
	// Label is that of a payout.
	Label  string  `json:"label,omitempty"`
	Assets []Asset `json:"assets,omitempty"`
	// Methods are the ARC-4 signatures of calls.
	Methods []string `json:"methods,omitempty"`
}

// Asset is what it takes to write an amount of one in whole units. None of it can ever change.
type Asset struct {
	ID       base.AssetID `json:"id"`
	Decimals uint32       `json:"decimals"`
	Unit     string       `json:"unit,omitempty"`
	Name     string       `json:"name,omitempty"`
}

// AssetOf keeps that much of what a node has told.
func AssetOf(a *client.Asset) Asset {
	return Asset{ID: a.ID, Decimals: a.Decimals, Unit: a.Unit, Name: a.Name}
}

// Read reads a file of either format.
func Read(path string) (*File, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	// A file is opened once, since it may be a pipe.
	content := bufio.NewReader(file)
	f := &File{Format: SDK}
	if start, _ := content.Peek(1); len(start) == 1 && beginsMap(start[0]) {
		f.Txns, err = client.ReadTxns(content)
	} else {
		f, err = readText(content)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return f, nil
}

// beginsMap is true of MessagePack, and of no text.
func beginsMap(b byte) bool { return b&0xf0 == 0x80 || b == 0xde || b == 0xdf }

// Encode returns the file's bytes in its format.
func (f *File) Encode() ([]byte, error) {
	if f.Format == Text {
		return f.encodeText()
	}
	if len(f.Txns) > txn.MaxFileTxns {
		return nil, fmt.Errorf("a file in the SDKs' format holds %d transactions, and these are %d",
			txn.MaxFileTxns, len(f.Txns))
	}
	return txn.EncodeFile(f.Txns), nil
}

// Groups cuts the transactions where their group ID changes. In the SDKs' format a group may be incomplete.
func (f *File) Groups() (groups [][]txn.Signed) {
	for start, i := 0, 1; start < len(f.Txns); i++ {
		if i == len(f.Txns) || f.Txns[i].Group.IsZero() || f.Txns[i].Group != f.Txns[start].Group {
			groups, start = append(groups, f.Txns[start:i]), i
		}
	}
	return groups
}

// IsBulk is false for one group that is no payout, which is sent and shown as a single command's is.
func (f *File) IsBulk() bool {
	return f.Format == Text && (f.Sheet || len(f.Groups()) > 1) || f.HasPayout()
}

// HasPayout reports whether any whole group is a payout's.
func (f *File) HasPayout() bool {
	return slices.ContainsFunc(f.Groups(), func(members []txn.Signed) bool {
		g, err := txn.NewGroup(members)
		return err == nil && g.IsPayoutRow(&g.Entries[0])
	})
}

// Fingerprint covers all that is signed and nothing else, so that signers can compare copies by another way.
func (f *File) Fingerprint() base.Digest {
	ids := make([]byte, 0, len(f.Txns)*len(txn.ID{}))
	for i := range f.Txns {
		ids = append(ids, f.Txns[i].ID[:]...)
	}
	return base.Hash(fingerprintTag, ids)
}

// NamedAssets returns the assets that the transactions move, freeze or change, in order.
func (f *File) NamedAssets() (ids []base.AssetID) {
	for i := range f.Txns {
		if id := f.Txns[i].NamedAsset(); id != 0 {
			ids = append(ids, id)
		}
	}
	slices.Sort(ids)
	return slices.Compact(ids)
}

// Merge adds the signatures of another copy.
func (f *File) Merge(other *File) (err error) {
	if len(other.Txns) != len(f.Txns) {
		return fmt.Errorf("it has %d transactions, but the first file has %d", len(other.Txns), len(f.Txns))
	}
	for i := 0; i < len(f.Txns) && err == nil; i++ {
		f.Txns[i], err = f.Txns[i].Merge(&other.Txns[i])
	}
	return err
}

// Append adds another file's transactions and claims. It takes on the format that can hold those.
func (f *File) Append(other *File) {
	f.Txns, f.Methods = append(f.Txns, other.Txns...), append(f.Methods, other.Methods...)
	for _, asset := range other.Assets {
		if !slices.Contains(f.Assets, asset) {
			f.Assets = append(f.Assets, asset)
		}
	}
	if other.Format == Text {
		f.Format = Text
	}
}

// Bind cuts transactions into the largest groups that there can be, in their order.
func Bind(txns []txn.Transaction) {
	for group := range slices.Chunk(txns, txn.MaxGroupSize) {
		txn.AssignGroup(group)
	}
}

// checkWhole refuses what would make a batch do less than it shows.
func (f *File) checkWhole() error {
	if len(f.Txns) == 0 {
		return errors.New("it has no transaction")
	}
	seen := make(map[txn.ID]bool, len(f.Txns))
	for i := range f.Txns {
		switch t := &f.Txns[i]; {
		case seen[t.ID]:
			return fmt.Errorf("transaction %d repeats an earlier one", i+1)
		case t.GenesisHash != f.Txns[0].GenesisHash:
			return fmt.Errorf("transaction %d is for another network than the first", i+1)
		}
		seen[f.Txns[i].ID] = true
	}
	for i, members := range f.Groups() {
		if _, err := txn.NewGroup(members); err != nil {
			return fmt.Errorf("group %d: %w", i+1, err)
		}
	}
	return nil
}
