package client

import (
	"fmt"
	"io"
	"os"

	"github.com/allot-ledger/allot/internal/chain/txn"
)

// ReadTxFile reads transactions in the format of Algorand's SDKs.
func ReadTxFile(path string) ([]txn.Signed, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	// A longer file fails to decode, as it has too many transactions or one too large.
	raw, err := io.ReadAll(io.LimitReader(file, txn.MaxGroupBytes+1))
	if err != nil {
		return nil, err
	}
	txns, err := txn.DecodeFile(raw)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return txns, nil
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
