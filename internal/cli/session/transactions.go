package session

import (
	"fmt"

	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/cli/appread"
	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/cli/describe"
	"github.com/allot-ledger/allot/internal/client"
)

// TransactionResult is a transaction as --json prints it.
type TransactionResult struct {
	client.Transaction
	// Answered takes the place of the transaction's own Call.
	Answered *AnsweredCall `json:"call,omitempty"`
	Explorer string        `json:"explorer,omitempty"`
}

// AnsweredCall has a result only if it has just been sent.
type AnsweredCall struct {
	*client.CallPart
	appread.Result
}

// ResultOf returns a transaction that has no result yet.
func ResultOf(p client.Transaction) TransactionResult {
	r := TransactionResult{Transaction: p}
	if p.Call != nil {
		r.Answered = &AnsweredCall{CallPart: p.Call}
	}
	return r
}

// PrintTransactions prints one JSON object for a lone transaction, and an array for a group.
func (s *Session) PrintTransactions(verb string, asJSON bool, txns ...client.Transaction) error {
	return s.PrintResults(verb, asJSON, api.Each(txns, ResultOf))
}

// PrintResults is PrintTransactions for those whose calls may have results.
func (s *Session) PrintResults(verb string, asJSON bool, results []TransactionResult) error {
	for i, p := range results {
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
		if r.Answered != nil {
			describe.Call(out, &r.Transaction, label, s.Speller(), r.Answered.Print)
		} else {
			describe.Transaction(out, verb, &r.Transaction, label, s.Speller())
		}
		if r.Explorer != "" {
			fmt.Fprintf(out, "  Explorer  %s\n", r.Explorer)
		}
	}
	return nil
}
