package session

import (
	"fmt"

	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/cli/describe"
	"github.com/allot-ledger/allot/internal/client"
)

// TransactionResult is a transaction as --json prints it.
type TransactionResult struct {
	client.Transaction
	Explorer string `json:"explorer,omitempty"`
}

// PrintTransactions prints one JSON object for a lone transaction, and an array for a group.
func (s *Session) PrintTransactions(verb string, asJSON bool, txns ...client.Transaction) error {
	results := make([]TransactionResult, len(txns))
	for i, p := range txns {
		results[i].Transaction = p
		if p.Round != 0 {
			s.AddMovements(&results[i].Transaction)
			results[i].Explorer = s.transactionLink(p.ID)
		}
	}
	switch {
	case asJSON && len(results) == 1:
		return console.PrintJSON(s.Cmd, results[0])
	case asJSON:
		return console.PrintJSON(s.Cmd, results)
	}
	out, label := s.Cmd.OutOrStdout(), s.Labeler()
	for _, r := range results {
		describe.Transaction(out, verb, &r.Transaction, label, s.Speller())
		if r.Explorer != "" {
			fmt.Fprintf(out, "  Explorer  %s\n", r.Explorer)
		}
	}
	return nil
}
