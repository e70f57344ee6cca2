package session

import (
	"fmt"
	"io"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/atomicfile"
	"github.com/allot-ledger/allot/internal/base/textfile"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/client"
)

// MaxBuildValidity is over two hours at the fastest pace: time to carry a file to its signers.
const MaxBuildValidity base.Round = 100_000

// CreateTxFile never replaces a file, which may hold signatures that took days to gather.
func (s *Session) CreateTxFile(path string, txns []txn.Signed, asJSON bool) error {
	if err := atomicfile.Create(path, txn.EncodeFile(txns), 0o600); err != nil {
		return err
	}
	return s.PrintTxns(txns, asJSON)
}

type txResult struct {
	client.Transaction
	GenesisID   string       `json:"genesis_id"`
	GenesisHash base.Digest  `json:"genesis_hash"`
	FirstValid  base.Round   `json:"first_valid"`
	LastValid   base.Round   `json:"last_valid"`
	Group       base.Digest  `json:"group,omitzero"`
	Signer      base.Address `json:"signer"`
	Signatures  int          `json:"signatures"`
	Needed      int          `json:"signatures_needed"`
}

func txResultOf(t *txn.Signed) txResult {
	r := txResult{
		Transaction: client.TransactionOf(t),
		GenesisID:   t.GenesisID,
		GenesisHash: t.GenesisHash,
		FirstValid:  t.FirstValid,
		LastValid:   t.LastValid,
		Group:       t.Group,
		Signer:      t.Authorizer(),
		Signatures:  client.Signatures(t),
		Needed:      1,
	}
	if t.Multisig != nil {
		r.Needed = int(t.Multisig.Threshold)
	}
	return r
}

// PrintTxns shows what a transaction file holds.
func (s *Session) PrintTxns(txns []txn.Signed, asJSON bool) error {
	if !asJSON {
		s.DescribeTxns(s.Cmd.OutOrStdout(), txns)
		return nil
	}
	results := make([]txResult, len(txns))
	for i := range txns {
		results[i] = txResultOf(&txns[i])
	}
	return console.PrintJSON(s.Cmd, results)
}

// DescribeTxns is PrintTxns as text, to any writer.
func (s *Session) DescribeTxns(out io.Writer, txns []txn.Signed) {
	label := s.Labeler()
	for i := range txns {
		r := txResultOf(&txns[i])
		DescribeTransaction(out, "Pay", &r.Transaction, label, s.Speller())
		if keys := txns[i].Keys; keys.Online() {
			fmt.Fprintf(out, "  Online    for rounds %d to %d, with vote key %x\n", keys.First, keys.Last, keys.VoteKey)
		} else if txns[i].Type == txn.KeyReg {
			fmt.Fprintln(out, "  Offline   from then on")
		}
		describePrograms(out, &txns[i])
		fmt.Fprintf(out, "  Network   %s %s\n", textfile.Printable(r.GenesisID), r.GenesisHash)
		fmt.Fprintf(out, "  Valid in  rounds %d to %d\n", r.FirstValid, r.LastValid)
		if !r.Group.IsZero() {
			fmt.Fprintf(out, "  Group     %s\n", r.Group)
		}
		fmt.Fprintf(out, "  Signed    %d of %d, for %s\n", r.Signatures, r.Needed, label(r.Signer))
	}
}

// describePrograms shows what a signer of a call agrees to beyond its application.
func describePrograms(out io.Writer, t *txn.Signed) {
	if t.Logic != nil {
		detail(out, true, "Logic",
			"authorized by the program with the hash "+txn.ProgramAddress(t.Logic.Program).String())
	}
	if c := t.Call; c != nil {
		detail(out, len(c.Approval) > 0, "INSTALLS", fmt.Sprintf("the programs with the hashes %s and %s",
			txn.ProgramAddress(c.Approval), txn.ProgramAddress(c.Clear)))
		for _, arg := range c.Args {
			detail(out, true, "Argument", textfile.Printable(NoteText(arg)))
		}
	}
}
