package client

import (
	"io"

	"github.com/allot-ledger/allot/internal/chain/txn"
)

// ReadTxns reads a file in the format of Algorand's SDKs.
func ReadTxns(file io.Reader) ([]txn.Signed, error) {
	// A longer file fails to decode, as it has too many transactions or one too large.
	raw, err := io.ReadAll(io.LimitReader(file, txn.MaxGroupBytes+1))
	if err != nil {
		return nil, err
	}
	return txn.DecodeFile(raw)
}

// Signatures counts those that a transaction bears.
func Signatures(t *txn.Signed) int {
	switch {
	case t.Multisig != nil:
		return t.Multisig.Signatures()
	case t.CheckSigners() == nil:
		return 1
	}
	return 0
}
