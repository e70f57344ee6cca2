package store

import (
	"path/filepath"
	"slices"

	"github.com/allot-ledger/allot/internal/ledger/store/accounts"
)

// IsSealed reports whether a file of a closed store is never written again, so that copies of the store may share it.
func IsSealed(name string) bool {
	return slices.Contains([]string{".sst", ".blob", blockFileSuffix, accounts.RunSuffix}, filepath.Ext(name))
}
